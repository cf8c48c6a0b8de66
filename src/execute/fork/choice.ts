import { createRequire } from 'node:module';
import type { TestFile } from '../../plan/test-file';
import { jestPackage, jestPath } from '../../shared/jest/packages';
import { jestVersion } from '../../shared/jest/version';
import type { Refusal, Stage } from '../../shared/protocol/events';
import { tryOr } from '../../shared/system/fallback';
import { launchOf } from '../fresh-process';
import { groupNameOf, type Job, type Start } from '../job';
import { whyNotWith } from './support';

export type Obstacles = Partial<Record<Stage, string>>;

/**
 * Matches the versions of Jest whose internals are known well enough for a
 * fork to replace the template's test file with its own.
 */
const SWITCHES_FILES = /^(29\.7|30\.[0-5])\./;

export function findObstacles(job: Job): Obstacles & { shouldWarn?: boolean } {
  const { env = {}, execArgv = [] } = job.group?.mark ?? {};
  if (execArgv.length > 0) return { early: 'it has its own execArgv' };
  if (Object.keys(env).length > 0) return { early: 'it has its own env' };
  const { config, globalConfig } = job.parts[0].file.project;
  if (job.trial && (config.globalSetup ?? globalConfig.globalSetup))
    return { early: 'globalSetup may set other variables before each trial' };
  const early = whyNotWith(launchOf(job));
  if (early) return { early, shouldWarn: true };
  return { 'set-up': whyNotAfterSetUp(job), late: whyNotLate(job) };
}

function whyNotAfterSetUp({ parts, trial }: Job): string | undefined {
  const { config } = parts[0].file.project;
  if (trial) return 'it runs in a search for pollution';
  if (config.snapshotResolver) return "the project's snapshotResolver is given each file's path";
  if (config.runtime) return 'the project has a runtime of its own';
  if (config.detectLeaks) return '--detectLeaks must see its environment go';
  const version = jestVersion() ?? '';
  return SWITCHES_FILES.test(version)
    ? undefined
    : `set-up forks have not been tried with Jest ${version}`;
}

function whyNotLate(job: Job): string | undefined {
  const { parts, trial } = job;
  const { file } = parts[0];
  if (parts.length > 1) return 'it has tests in several files';
  if (groupNameOf(job) !== undefined)
    return 'the group is named, and its file must load with that name in JEST_ISOLATED_GROUP';
  if (trial?.probing) return 'its shared state is recorded from its start';
  const isWhole = file.fileMark ?? file.project.settings.isolate === 'file';
  return isWhole && !trial ? 'its file is isolated as a whole' : undefined;
}

export function startOf({ early, 'set-up': setUp, late }: Obstacles): Start {
  if (early) return { how: 'spawn', why: early };
  if (!late)
    return { how: 'late fork', why: 'loading its file leaves nothing that forks would share' };
  return setUp ? { how: 'early fork', why: setUp } : { how: 'set-up fork', why: late };
}

export function environmentOf({ environment: { name }, project: { config } }: TestFile): string {
  if (name === undefined) return config.testEnvironment;
  const requireResolveFunction = createRequire(jestPath('jest-runner')).resolve;
  const options = { rootDir: config.rootDir, testEnvironment: name, requireResolveFunction };
  // A missing test environment is ignored here, since the test file's load will report it.
  return tryOr('', () => jestPackage('jest-resolve').resolveTestEnvironment(options));
}

export function setUpOf({ environment: { name, options }, project }: TestFile): string {
  return JSON.stringify([project.id, name, options]);
}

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
