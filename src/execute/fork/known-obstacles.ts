import type { TestFile } from '../../plan/test-file';
import type { Refusal } from '../../shared/protocol/events';
import { groupNameOf } from '../fresh-process';
import type { Job } from '../job';
import { type Obstacles, setUpOf } from './choice';

export class KnownObstacles {
  readonly #ofFiles = new WeakMap<TestFile, Obstacles>();
  readonly #ofSetUps = new Map<string, Obstacles>();
  /** The set-ups that can read JEST_ISOLATED_GROUP or JEST_ISOLATED_ATTEMPT, whose templates fit only one group and attempt. */
  readonly #tied = new Set<string>();

  add(file: TestFile, { stage, reason, scope, allowsLater }: Refusal): void {
    const found: Obstacles = { [stage]: reason };
    if (!allowsLater) found.late = reason;
    const key = setUpOf(file);
    if (scope === 'file') this.#ofFiles.set(file, { ...found, ...this.#ofFiles.get(file) });
    else this.#ofSetUps.set(key, { ...found, ...this.#ofSetUps.get(key) });
  }

  noteUsesIdentity(file: TestFile): void {
    this.#tied.add(setUpOf(file));
  }

  of(job: Job): Obstacles {
    const [own = {}, ...others] = job.parts.map(({ file }) => ({
      ...this.#ofFiles.get(file),
      ...this.#ofSetUps.get(setUpOf(file)),
    }));
    // A named group or a retry gets no template of its own, which would serve one job and take the place of a shared template.
    const isRare = groupNameOf(job) !== undefined || (job.attempt ?? 1) > 1;
    if (isRare && this.#tied.has(setUpOf(job.parts[0].file)))
      own['set-up'] ??= 'its set-up or its custom environment can read JEST_ISOLATED_GROUP';
    // A job's files share one process, so the job is spawned if any of them cannot run in a fork, as when it loads an addon.
    return { ...own, early: own.early ?? others.find(({ early }) => early)?.early };
  }
}
