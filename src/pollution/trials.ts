import { launchFor } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { JobHooks } from '../execute/recorder';
import type { Step, Tree } from '../protocol/events';
import type { SelectedTest } from '../protocol/job';
import { settle } from '../results/ledger';
import { OutputLog } from '../results/output';
import type { RunContext } from '../schedule/context';
import type { Entry } from './catalog';
import { byLoad } from './orders';

/** How one place in an order differs from a plain run of its test. */
export type Variation = Pick<SelectedTest, 'hollow' | 'probe'> & {
  /** Load its file, and run nothing. */
  loadOnly?: boolean;
  /** A hook of its file to leave out, by its place there. */
  withoutHook?: number;
};

/** `died` is for a test whose process ended under it, and `unreached` for those after that. */
export type Result = 'passed' | 'failed' | 'died' | 'unreached';

export interface Trial {
  /** One for each place in the order. */
  results: Result[];
  /** The place of the test that the process died in, or of the nearest one. */
  diedAt?: number;
  hooks: { file: TestFile; step: Step }[];
  stateChanges: string[];
}

/** Runs exact orders, each in a fresh process. Nothing is reported to Jest, and nothing written. */
export class Trials {
  count = 0;

  readonly #context: RunContext;

  constructor(context: RunContext) {
    this.#context = context;
  }

  async run(
    order: readonly Entry[],
    variations: ReadonlyMap<number, Variation> = new Map(),
    slot = 1,
  ): Promise<Trial> {
    this.count++;
    const loads = byLoad(
      order.map((entry, place) => ({ ...entry, ...variations.get(place), place })),
    );
    const placesOf = (load: number): number[] =>
      (loads[load]?.items ?? []).filter((it) => !it.loadOnly).map(({ place }) => place);
    const hooks: JobHooks = {
      createOutput: () => new OutputLog({ silent: true }),
      nameOf: (_load, place) => order[place]?.id ?? '',
      select(load, tree) {
        const { file, items } = loads[load] as (typeof loads)[number];
        const run = items.filter((it) => !it.loadOnly);
        const found = locate(
          file,
          run.map((it) => it.index),
          tree,
        );
        const tests = found.map(({ index, deferSnapshots }, nth): SelectedTest => {
          const { place, hollow, probe, index: own } = run[nth] as (typeof run)[number];
          const isRepeat = run.findIndex((it) => it.index === own) < nth;
          return {
            id: place,
            index,
            hollow,
            probe,
            deferSnapshots: deferSnapshots || isRepeat,
            timeout: file.placements[own]?.mark.timeout,
          };
        });
        const withoutHooks = items.flatMap(({ withoutHook }) => withoutHook ?? []);
        return { selection: { tests, exact: true, withoutHooks }, wanted: placesOf(load) };
      },
    };
    const { file, pool } = order.at(-1) as Entry;
    const probing = [...variations.values()].some(({ probe }) => probe);
    const trace = await this.#context.executor.execute(
      {
        host: 'fresh',
        slot,
        files: loads.map((load) => load.file),
        launch: pool.group ? launchFor(file.project, pool.group.mark) : { execArgv: [], env: {} },
        groupName: pool.group?.name,
        trial: { asShared: !pool.group, probing },
      },
      hooks,
    );
    // A signal is ending this process, and the trial says nothing about the tests.
    if (this.#context.executor.isAborted) await new Promise(() => {});

    const accounts = settle(
      loads.map((_, load) => placesOf(load)),
      trace.entries,
      Boolean(trace.death),
    );
    const results: Result[] = order.map(() => 'unreached');
    for (const { finished, lost } of accounts) {
      for (const [place, { result }] of finished) {
        results[place] = result.status === 'failed' ? 'failed' : 'passed';
      }
      for (const [place, loss] of lost) {
        const { file, index } = order[place] as Entry;
        const isExpected =
          file.tests[index]?.failing && 'step' in loss && loss.step?.kind === 'test';
        if (isExpected) results[place] = 'passed';
        else results[place] = trace.death ? 'died' : 'failed';
      }
    }
    const fatal = accounts[Math.max(trace.outputs.length - 1, 0)];
    const [firstLost] = fatal?.lost.keys() ?? [];
    return {
      results,
      diedAt: trace.death && (firstLost ?? [...(fatal?.finished.keys() ?? [])].at(-1) ?? 0),
      hooks: accounts.flatMap(({ hooks }, load) =>
        hooks.map((step) => ({ file: loads[load]?.file as TestFile, step })),
      ),
      stateChanges: trace.stateChanges,
    };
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
          entry: ran[place] as Entry,
          ahead: hasFailed ? ran.slice(0, place) : [],
          hasFailed,
        });
      }
      rest = ran.filter((_, place) => results[place] === 'unreached');
    }
    return outcomes;
  }
}

/** A file that changes shape runs nothing, so its tests count as failed. */
function locate(file: TestFile, indexes: number[], tree: Tree): SelectedTest[] {
  try {
    return file.select(indexes, tree, false);
  } catch {
    return [];
  }
}
