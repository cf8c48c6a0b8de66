import type { TestFile } from '../plan/test-file';
import type { FinishedTest } from '../shared/protocol/events';
import { fileError, type FileError, type LoadResult, loadResult } from './load-result';
import { withFailure, withFailuresOf, withNote } from './test-result';
import { verdictOf } from './verdict';

/** The limit on a test's distinct failures, since failures that hold a random value would fill the memory. */
const MOST_DISTINCT = 10;

const UNSTEADY =
  'The repetitions gave different values for the same snapshot, so no snapshot was written.';

interface Tally {
  first: FinishedTest;
  runs: number;
  failures: number;
  distinct: Map<string, FinishedTest>;
  hasMore?: boolean;
}

export class RepeatResults {
  readonly #tallies = new Map<TestFile, Map<number, Tally>>();
  readonly #errors = new Map<TestFile, Map<string, FileError>>();
  /** The repetition whose logs and snapshots are reported: the first one to fail, or else the first one. */
  #shown: readonly LoadResult[] = [];
  #newSnapshots?: string;

  get hasFailed(): boolean {
    return this.#errors.size > 0 || verdictOf(this.#shown).hasFailed;
  }

  /** Adds the results of one repetition. Returns how many tests and files have failed for the first time. */
  add(loads: readonly LoadResult[]): number {
    const isFailed = verdictOf(loads).hasFailed;
    let newFailures = 0;
    if (this.#shown.length === 0 || (isFailed && !verdictOf(this.#shown).hasFailed))
      this.#shown = loads;
    for (const { file, tests, errors, end } of loads) {
      for (const test of tests) newFailures += Number(this.#count(file, test));
      for (const error of errors) newFailures += Number(this.#note(file, error));
      const stack = end?.result.testExecError?.stack;
      const isShown = this.#shown.some((it) => it.end?.result.testExecError?.stack === stack);
      if (stack && !isShown)
        newFailures += Number(this.#note(file, fileError(stack, stableTextOf(stack))));
    }
    const values = isFailed ? undefined : newSnapshotsOf(loads);
    this.#newSnapshots ??= values;
    if (values !== undefined && values !== this.#newSnapshots && loads[0])
      this.#note(loads[0].file, fileError(UNSTEADY));
    return newFailures;
  }

  /**
   * Returns one result for each repeated test, which passes only after `wanted` repetitions.
   * `signal` is what cut them short, if any.
   */
  finish(wanted: number, signal?: string): LoadResult[] {
    const files = new Set([...this.#tallies.keys(), ...this.#errors.keys()]);
    return [
      ...this.#shown.map((load) => ({ ...load, tests: [], errors: [] })),
      ...[...files].map((file) =>
        loadResult(file, {
          tests: [...(this.#tallies.get(file)?.values() ?? [])].flatMap((it) =>
            settle(it, wanted, signal),
          ),
          errors: [...(this.#errors.get(file)?.values() ?? [])],
        }),
      ),
    ];
  }

  #count(file: TestFile, test: FinishedTest): boolean {
    const tallies = this.#tallies.get(file) ?? new Map<number, Tally>();
    const tally: Tally = tallies.get(test.id) ?? {
      first: test,
      runs: 0,
      failures: 0,
      distinct: new Map(),
    };
    this.#tallies.set(file, tallies.set(test.id, tally));
    tally.runs++;
    if (test.result.status !== 'failed') return false;
    const key = stableTextOf(test.result.failureMessages.join('\n'));
    if (!tally.distinct.has(key) && tally.distinct.size === MOST_DISTINCT) tally.hasMore = true;
    else if (!tally.distinct.has(key)) tally.distinct.set(key, test);
    return ++tally.failures === 1;
  }

  #note(file: TestFile, error: FileError): boolean {
    const errors = this.#errors.get(file) ?? new Map<string, FileError>();
    const isFirst = errors.size === 0;
    if (errors.size < MOST_DISTINCT && !errors.has(error.key)) errors.set(error.key, error);
    this.#errors.set(file, errors);
    return isFirst;
  }
}

function settle(tally: Tally, wanted: number, signal?: string): FinishedTest[] {
  const test = conclude(tally);
  if (test.result.status !== 'passed' || tally.runs >= wanted) return [test];
  const message = `The run was interrupted by ${signal} after this test had passed ${tally.runs} of ${wanted} repetitions.`;
  // A test that `--bail` has cut short gets no result, and so is reported as skipped.
  return signal ? [withFailure(test, message)] : [];
}

function conclude({ first, runs, failures, distinct, hasMore }: Tally): FinishedTest {
  const failed = [...distinct.values()];
  const test = failed[0] ? withFailuresOf(failed[0], failed) : first;
  const whole = { ...test, result: { ...test.result, invocations: runs } };
  const more = hasMore ? ` Only its first ${MOST_DISTINCT} distinct failures are shown.` : '';
  return failures > 0
    ? withNote(whole, `This test failed ${failures} of ${runs} repetitions.${more}`)
    : whole;
}

/** Strips a failure message of what varies between processes: output, addresses, and frames outside the project. */
function stableTextOf(message: string): string {
  return message
    .replace(/\n\nLast output:[^]*/, '')
    .replace(/(?<=^It .* address )0x[\da-f]+/m, '')
    .replace(/\n +at .*(node_modules|node:|<anonymous>\)).*/g, '');
}

function newSnapshotsOf(loads: readonly LoadResult[]): string {
  const changes = loads.flatMap(({ snapshots }) => snapshots);
  const written = changes.flatMap(({ keys }) => keys.filter(({ value }) => value !== undefined));
  const { inline = [], deferred = [] } = changes.at(-1) ?? {};
  return JSON.stringify([
    written.map(({ key, value }) => [key, value]).sort(),
    inline.map((it) => it.snapshot),
    deferred.map((it) => it.value),
  ]);
}
