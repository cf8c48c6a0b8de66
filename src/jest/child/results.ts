import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import type { FileEnd, FinishedTest, Link } from '../../protocol/events';
import { toPlain } from '../../protocol/plain';
import type { Arranged } from './arrange';
import { testsUnder } from './tree';

type Format = (result: AssertionResult) => string | undefined;

/** Sends each test's result as circus produces it, and again as the file's end leaves it. */
export class Results {
  readonly #link: Link;
  readonly #format: Format;
  /** Circus reports a result without naming its test, in the order in which they ended. */
  readonly #ended: Circus.TestEntry[] = [];
  readonly #reported = new Map<number, FinishedTest>();
  #arranged?: Arranged;
  #state?: Circus.State;

  constructor(link: Link, format: Format) {
    this.#link = link;
    this.#format = format;
  }

  follow(arranged: Arranged, state: Circus.State): void {
    this.#arranged = arranged;
    this.#state = state;
  }

  onEvent(event: Circus.Event): void {
    if (event.name === 'test_done' || event.name === 'test_todo') this.#ended.push(event.test);
  }

  report({ startedAt, ...rest }: AssertionResult & { startedAt?: number }): void {
    const entry = this.#arranged?.selected.get(this.#ended.shift() as Circus.TestEntry);
    if (!entry) return;
    const finished = this.#toFinished(entry.id, { ...rest, startAt: startedAt });
    this.#reported.set(entry.id, finished);
    this.#link.emit({ type: 'test-end', ...finished });
  }

  /** Moves the tests out of circus's result, which keeps only what is about the file. */
  conclude(result: TestResult): Omit<FileEnd, 'result'> {
    // `--collectTests` stops short of a run.
    if (!this.#arranged || !this.#state) return { tests: [] };
    const { declared, selected } = this.#arranged;
    const inOrder = testsUnder(this.#state.rootDescribeBlock);
    const tests: FinishedTest[] = [];
    const texts: string[] = [];
    for (const [place, assertion] of result.testResults.entries()) {
      // Under `--randomize`, a failed `beforeAll` gives errors to other jobs' tests too.
      const id = selected.get(inOrder[place] as Circus.TestEntry)?.id ?? -1;
      const finished = this.#toFinished(id, assertion, this.#reported.get(id));
      if (id !== -1) tests.push(finished);
      if (finished.text) texts.push(finished.text);
    }
    result.failureMessage = result.testExecError && fileFailures(result, texts);
    result.testResults = [];
    if (!this.#state.randomize) return { tests };
    const indexes = new Map(declared.map((test, index) => [test, index]));
    return { tests, order: inOrder.map((test) => indexes.get(test) as number) };
  }

  /** The earlier text is kept if it can be, since by the file's end the errors are only copies. */
  #toFinished(id: number, assertion: AssertionResult, earlier?: FinishedTest): FinishedTest {
    const { failureDetails, failureMessages } = assertion;
    const result = { ...assertion, failureDetails: toPlain(failureDetails) as unknown[] };
    if (failureMessages.length === 0) return { id, result };
    const isSame = earlier?.result.failureMessages.join() === failureMessages.join();
    return { id, result, text: isSame ? earlier.text : this.#format(assertion) };
  }
}

/** Circus puts the failures that belong to no test after those of the tests. */
function fileFailures({ failureMessage }: TestResult, texts: string[]): string {
  const whole = failureMessage ?? '';
  const ofTests = texts.join('\n');
  if (whole.startsWith(ofTests)) return whole.slice(ofTests.length + '\n\n'.length);
  return whole.slice(whole.search(/^.*Test suite failed to run/m));
}
