import type { Job } from '../../execute/job';
import { type Group, makeGroup, needsNothingSpecial, type Part, partsOf } from '../../plan/group';
import type { Project } from '../../plan/project';
import type { TestFile } from '../../plan/test-file';
import type { Tree } from '../../shared/protocol/events';
import type { RunContext } from '../context';
import { History } from './history';
import { NamedGroups } from './named-groups';
import type { Demand, Rank } from './queue';

const NEXT: Rank = { tier: 'unmarked tests', priority: 0, weight: 0, kind: 'file' };

interface ProjectPlan {
  history: History;
  named: NamedGroups;
  loadsGroupsFirst: boolean;
}

export interface Plan {
  continuation: Job;
  ready: Job[];
  /** The number of other jobs that will run tests of the file, now or once their named groups are complete. */
  others: number;
}

/** Forms groups as files are discovered, and ranks all work so that the longest goes first. */
export class Planner {
  readonly #context: RunContext;
  readonly #plans = new Map<Project, ProjectPlan>();
  /** The expected duration of each test file that has not had its first load yet. */
  readonly #weights = new Map<TestFile, number>();

  constructor(context: RunContext) {
    this.#context = context;
    for (const project of new Set(context.files.map((file) => file.project))) {
      const history = new History(project);
      const loadsGroupsFirst = context.isolates && history.hasNamedGroups;
      const awaited = context.files.filter(
        (file) => file.project === project && !(loadsGroupsFirst && history.isPlain(file)),
      );
      this.#plans.set(project, { history, named: new NamedGroups(awaited), loadsGroupsFirst });
    }
    // Each file's expected duration is raised to that of any later file, so that longest-first keeps the sequencer's order.
    let heaviest = 0;
    for (const file of context.files.toReversed()) {
      heaviest = Math.max(heaviest, file.test.duration ?? Infinity);
      this.#weights.set(file, heaviest);
    }
  }

  discover(tree: Tree, { executor, parts: [{ file }] }: Job): Plan {
    const { run, isolates, executors } = this.#context;
    const { history, named } = this.#planOf(file.project);
    file.discover(tree);
    run.rerun?.chooseTests(file);
    if (this.#context.flags.resultsOutput) run.note(file.test, { inputs: [...tree.modules] });
    const isPlain =
      !tree.loadsPackage && file.placements.every((it) => it?.mark.group === undefined);
    history.noteFile(file, isPlain ? tree.modules.splice(0) : undefined);
    if (!isolates)
      return {
        continuation: { executor, parts: [{ file, tests: file.ids }] },
        ready: [],
        others: 0,
      };

    const parts = partsOf(file, file.runnable(file.ids));
    const unnamed: Group[] = [];
    for (const { name, part } of parts) {
      if (name === undefined) unnamed.push(makeGroup([part], executors.toSource));
      else named.add(name, part);
    }
    const groups = [...unnamed, ...this.#complete(file)];
    const group =
      executor.isolates && !this.#isRepeating ? this.#chooseOwn(file, groups) : undefined;
    const ready = groups.filter((it) => it !== group).map(this.#toJob);
    const own = group?.parts[0].tests ?? file.idsWhere((_test, placement) => !placement);
    // The unmarked tests get another process if this one has loaded the file only to look for marks.
    const isElsewhere =
      !group && executor !== executors.forUnmarked && file.runnable(own).length > 0;
    if (isElsewhere) ready.push({ executor: executors.forUnmarked, parts: [{ file, tests: own }] });
    const others = parts.length - Number(Boolean(group)) + Number(isElsewhere);
    const reportOnly = file
      .idsWhere(({ status }, placement) => status !== 'run' && Boolean(placement))
      .filter((id) => !file.isUndecided(id));
    const continuation: Job = {
      executor,
      group,
      reportOnly,
      parts: [{ file, tests: isElsewhere ? [] : own }],
      isSplit: others > 0,
    };
    return { continuation, ready, others };
  }

  giveUpOn(file: TestFile): Job[] {
    return this.#complete(file).map(this.#toJob);
  }

  abandon(): Part[] {
    return [...this.#plans.values()].flatMap(({ named }) => named.clear().flat());
  }

  demandOfFile(file: TestFile): Demand {
    const { named, loadsGroupsFirst } = this.#planOf(file.project);
    const tier = loadsGroupsFirst && named.isAwaited(file) ? 'awaited file' : 'ordinary';
    const rank: Rank = { tier, priority: 0, weight: this.#weights.get(file) ?? 0, kind: 'file' };
    return { rank, locks: [], exclusive: false, affinity: file };
  }

  demandOf(job: Job): Demand {
    const { group, executor, parts } = job;
    // A file's unmarked tests run straight after its first load.
    if (!group) return { rank: NEXT, locks: [], exclusive: false };
    const { name, mark, project } = group;
    let weight = this.#weightOf(group);
    const locks = (mark.locks ?? []).map((lock) => `lock ${lock}`);
    for (const { file } of group.parts) {
      // The groups of a file that listens on a fixed port take turns, since each load of the file listens there.
      if (file.tree?.leaves === 'address') locks.push(`file ${file.path}`);
    }
    if (name !== undefined) {
      // A named group is ranked above every file, since it holds back the results of all its own files.
      for (const other of this.#weights.values()) weight = Math.max(weight, other);
      // A named group gets a second job if a file joins it after the first has started. A lock keeps the two from overlapping.
      if (!this.#isRepeating) locks.push(`group ${name} of project ${project.id}`);
    }
    // A job prefers the slot that holds a template of its file.
    const affinity =
      locks.length === 0 && executor.gainsFromSameSlot?.(job) ? parts[0].file : undefined;
    const kind = affinity ? 'bound group' : 'group';
    const rank: Rank = { tier: 'ordinary', priority: mark.priority ?? 0, weight, kind };
    return { rank, affinity, locks, exclusive: Boolean(mark.exclusive) };
  }

  /** Returns each lock's capacity. Where projects disagree on a capacity, the smallest holds. */
  capacities(): Map<string, number> {
    const all = [...this.#plans.keys()].flatMap(({ settings }) => Object.entries(settings.locks));
    all.sort((a, b) => b[1] - a[1]);
    return new Map(all.map(([lock, capacity]) => [`lock ${lock}`, capacity]));
  }

  noteDuration(group: Group, milliseconds: number): void {
    this.#planOf(group.project).history.noteDuration(group, milliseconds);
  }

  save(): void {
    for (const { history } of this.#plans.values()) history.save();
  }

  get #isRepeating(): boolean {
    return (this.#context.flags.repeat ?? 1) > 1;
  }

  #complete(file: TestFile): Group[] {
    this.#weights.delete(file);
    const complete = this.#planOf(file.project).named.arrive(file);
    const groups = complete.map((parts) => makeGroup(parts, this.#context.executors.toSource));
    for (const { warning } of groups) if (warning) this.#context.run.warnings.once(warning);
    return groups;
  }

  readonly #toJob = (group: Group): Job => ({
    executor: this.#context.executors.forGroups,
    parts: group.parts,
    group,
  });

  #chooseOwn(file: TestFile, groups: Group[]): Group | undefined {
    // A group that continues in the first load's process jumps the queue, so
    // no other group of its file may have a higher `priority`.
    const highest = groups.reduce((most, { mark }) => Math.max(most, mark.priority ?? 0), 0);
    const fits = (group: Group): boolean =>
      (group.mark.priority ?? 0) === highest &&
      group.name === file.fileMark?.group &&
      group.parts.every((part) => part.file === file) &&
      needsNothingSpecial(group);
    const longer = (best: Group | undefined, group: Group): Group =>
      best && this.#weightOf(best) >= this.#weightOf(group) ? best : group;
    return groups.filter(fits).reduce(longer, undefined);
  }

  #weightOf(group: Group): number {
    return this.#planOf(group.project).history.durationOf(group) ?? Infinity;
  }

  #planOf(project: Project): ProjectPlan {
    return this.#plans.get(project) as ProjectPlan;
  }
}
