import { type Observer, SILENT_OBSERVER } from '../../execute/job';
import type { Slot } from '../../execute/slots';
import type { TestFile } from '../../plan/test-file';
import { isExpected } from '../../results/judge';
import { verdictOf } from '../../results/verdict';
import type { RunContext } from '../../run/context';
import type { Configs } from '../../shared/jest/configs';
import { hasGlobalHooks, runGlobalHook } from '../../shared/jest/global-hooks';
import { UsageError } from '../../shared/options/checks';
import type { Step } from '../../shared/protocol/events';
import type { SelectedTest } from '../../shared/protocol/job';
import { tryOr } from '../../shared/system/fallback';
import { itemAt, lastOf, mapNonEmpty } from '../../shared/system/lists';
import { StatusLine } from '../../shared/system/status-line';
import { type Entry, idPath } from './catalog';
import { byLoad } from './orders';

export type Variation = Pick<SelectedTest, 'emptyBody' | 'probe'> & {
  loadOnly?: boolean;
  withoutHook?: number;
};

/** A test's result in a trial. `died` means that its process ended during the test, and `unreached` that it ended earlier. */
export type Result = 'passed' | 'failed' | 'died' | 'unreached';

export interface Trial {
  results: Result[];
  /** The index of the test during which the process died, or of the nearest test if it died between tests. */
  diedAt?: number;
  hooks: { file: TestFile; step: Step }[];
  stateChanges: readonly string[];
}

/** Runs exact orders of tests, each in a fresh process. Nothing is reported to Jest, and no snapshot is written. */
export class Trials {
  count = 0;
  /** The paths of the files that have failed to load, or have failed outside their tests in a trial with no variation. */
  readonly faulty = new Set<string>();
  /** Whether each trial had a run of the global hooks to itself, on its own machine, which could reset a disk or a database. */
  wereAllSetUp: boolean;

  readonly context: RunContext;
  readonly progress = new StatusLine();
  readonly #configs: Configs;
  #isParallel = false;

  constructor(context: RunContext) {
    this.context = context;
    const configs = context.files.map(({ project }) => project.config);
    this.#configs = { globalConfig: context.globalConfig, configs };
    this.wereAllSetUp = hasGlobalHooks(this.#configs) && !context.executors.hosts;
  }

  async run(
    order: readonly Entry[],
    variations: ReadonlyMap<number, Variation> = new Map(),
    slot = this.context.executors.slots.at(1),
  ): Promise<Trial> {
    // Trials that run side by side cannot have the set-up between them.
    if (this.count++ > 0 && !this.#isParallel) await this.#setUpAgain();
    const loads = byLoad(
      order.map((entry, place) => ({ ...entry, ...variations.get(place), place })),
    );
    const placesOf = (items: (Variation & { place: number })[]): number[] =>
      items.filter((it) => !it.loadOnly).map(({ place }) => place);
    const observer: Observer = {
      ...SILENT_OBSERVER,
      nameOf: (_load, place) => order[place]?.id ?? '',
      select(load, tree) {
        const { file, items } = itemAt(loads, load);
        const run = items.filter((it) => !it.loadOnly);
        const indexes = run.map((it) => it.index);
        // If the file now declares different tests, none runs and all count as failed.
        const found = tryOr([], () => file.select(indexes, tree, false));
        const tests = found.map(({ index, deferSnapshots }, nth): SelectedTest => {
          const { place: id, emptyBody, probe, index: own } = itemAt(run, nth);
          const { timeout } = file.placements[own]?.mark ?? {};
          // A test that runs again in one load cannot know its snapshots' numbers either.
          deferSnapshots ||= indexes.indexOf(own) < nth;
          return { id, index, emptyBody, probe, deferSnapshots, timeout };
        });
        const withoutHooks = items.flatMap(({ withoutHook }) => withoutHook ?? []);
        return { tests, exact: true, withoutHooks, wanted: placesOf(items) };
      },
    };
    const { group } = lastOf(order).pool;
    const probing = [...variations.values()].some(({ probe }) => probe);
    const { executors } = this.context;
    const executor = executors.forGroups;
    const parts = mapNonEmpty(loads, ({ file, items }) => ({ file, tests: placesOf(items) }));
    const trial = { asShared: !group, isBare: !group, probing };
    const done = await executor.run({ executor, parts, group, trial }, slot, observer);
    // A signal is ending Jest's process, so the trial's result is meaningless and this call never returns.
    if (executors.isAborted) await new Promise(() => {});

    const results: Result[] = order.map(() => 'unreached');
    for (const { tests, lost } of done.loads) {
      for (const { id, result } of tests)
        results[id] = result.status === 'failed' ? 'failed' : 'passed';
      for (const [place, loss] of lost) {
        const { file, index } = itemAt(order, place);
        if (isExpected(place, file.testAt(index), loss, done.death)) results[place] = 'passed';
        else results[place] = done.death ? 'died' : 'failed';
      }
    }
    for (const load of variations.size === 0 ? done.loads : []) {
      const hasDied = load.diedIn && load.lost.size === 0;
      const hasLateError = load.late.some(({ isFiled }) => !isFiled);
      if (hasDied || hasLateError || verdictOf([load]).faults.length > 0)
        this.faulty.add(idPath(load.file, this.context));
    }
    const fatal = done.loads[Math.max(done.started - 1, 0)];
    const [firstLost] = fatal?.lost.keys() ?? [];
    return {
      results,
      diedAt: done.death && (firstLost ?? fatal?.tests.at(-1)?.id ?? 0),
      hooks: done.loads.flatMap(({ file, hooks }) => hooks.map((step) => ({ file, step }))),
      stateChanges: done.stateChanges,
    };
  }

  /** Runs each test in a trial of its own, in as many slots as the user has asked for. Returns the tests that failed. */
  async runEachAlone(entries: Entry[], onStart: (entry: Entry) => void): Promise<Set<Entry>> {
    const { globalConfig, executors } = this.context;
    // Hosts bring slots of their own, which count only under `--maxWorkers`.
    const slots = globalConfig.maxWorkers > 1 ? executors.slots.count : 1;
    const failed = new Set<Entry>();
    this.#isParallel = slots > 1;
    this.wereAllSetUp &&= !this.#isParallel;
    const runAlone = async (entry: Entry, slot: Slot): Promise<void> => {
      onStart(entry);
      if ((await this.run([entry], undefined, slot)).results[0] !== 'passed') failed.add(entry);
    };
    await executors.slots.share(entries, runAlone, slots);
    this.#isParallel = false;
    return failed;
  }

  /** Runs a whole order as a shared worker would, going on in a new process after each death. */
  async runThrough(
    order: readonly Entry[],
  ): Promise<{ entry: Entry; ahead: Entry[]; hasFailed: boolean }[]> {
    const outcomes = [];
    for (let rest = order; rest.length > 0;) {
      const ran = rest;
      const { results } = await this.run(ran);
      for (const [place, result] of results.entries()) {
        if (result === 'unreached') continue;
        const hasFailed = result !== 'passed';
        outcomes.push({
          entry: itemAt(ran, place),
          ahead: hasFailed ? ran.slice(0, place) : [],
          hasFailed,
        });
      }
      rest = ran.filter((_, place) => results[place] === 'unreached');
    }
    return outcomes;
  }

  /** Runs the global hooks as between two runs of watch mode, so that a trial does not find what earlier ones have left on disk. */
  async #setUpAgain(): Promise<void> {
    for (const name of ['globalTeardown', 'globalSetup'] as const) {
      await runGlobalHook(name, this.#configs).catch((error: unknown) => {
        throw new UsageError(
          `${name} failed when it ran again between two trials: ${String(error)}`,
        );
      });
    }
    this.context.executors.rereadVariables();
  }
}
