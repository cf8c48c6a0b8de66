import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Circus } from '@jest/types';
import { patchJest } from '../../shared/jest/internals';
import { jestPath } from '../../shared/jest/packages';
import type { FileEnd, FinishedTest } from '../../shared/protocol/events';
import { toPlain } from '../../shared/protocol/plain';
import type { CircusLoad } from '../load/load';
import { testsUnder } from './tree';

type MessageUtil = typeof import('jest-message-util');

/** Sends the parent each test's result as circus produces it, and again as it stands at the file's end. */
export class Results {
  readonly #load: CircusLoad;
  /** The ended tests that circus has yet to report, in order, since circus's results do not identify their tests. */
  readonly #ended: Circus.TestEntry[] = [];
  #texts: (string | undefined)[] = [];
  readonly #format: (result: AssertionResult) => string | undefined;
  #state?: Circus.State;

  /**
   * Has the sandbox's formatter format each test's failure separately. The real errors, with
   * their causes, exist only in the sandbox, and only until circus returns.
   */
  constructor(load: CircusLoad) {
    const { job, file, project, runtime } = load;
    this.#load = load;
    const util = runtime.requireInternalModule<MessageUtil>(jestPath('jest-message-util'));
    const { formatResultsErrors } = util;
    this.#format = (result) =>
      formatResultsErrors([result], project.config, job.globalConfig, file.path) ?? undefined;
    const formatApart = (results: AssertionResult[]): null => {
      this.#texts = results.map(this.#format);
      // Returning `null` keeps the tests' failures out of the file's `failureMessage`, since each is sent separately.
      return null;
    };
    patchJest(util, { formatResultsErrors: formatApart });
  }

  onEvent(event: Circus.Event, state: Circus.State): void {
    if (event.name === 'run_start') this.#state = state;
    if (event.name === 'test_done' || event.name === 'test_todo') this.#ended.push(event.test);
  }

  report({ startedAt, ...rest }: AssertionResult & { startedAt?: number }): void {
    const entry = this.#load.selected.get(this.#ended.shift() as Circus.TestEntry);
    if (!entry) return;
    const result = { ...rest, startAt: startedAt };
    this.#load.link.emit({
      type: 'test-end',
      ...toFinished(entry.id, result, this.#draft(result)),
    });
  }

  /** Formats a test's failure early, in case the process dies. The test's mocks, such as one of `path`, may break this. */
  #draft(result: AssertionResult): string | undefined {
    try {
      return result.failureMessages.length > 0 ? this.#format(result) : undefined;
    } catch {
      return `  ● ${result.fullName}\n\n${result.failureMessages.join('\n')}\n`;
    }
  }

  /** Takes the tests' results out of circus's `TestResult`, which keeps only the facts about the whole file. */
  conclude(result: TestResult): Omit<FileEnd, 'result'> {
    // Under `--collectTests`, circus stops before it runs any test.
    if (!this.#state) return { tests: [] };
    const { declarations, selected } = this.#load;
    const inOrder = testsUnder(this.#state.rootDescribeBlock);
    const tests = result.testResults.splice(0).flatMap((assertion, place) => {
      const entry = selected.get(inOrder[place] as Circus.TestEntry);
      return entry ? [toFinished(entry.id, assertion, this.#texts[place])] : [];
    });
    result.failureMessage = result.failureMessage?.replace(/^\n\n/, '');
    if (!this.#state.randomize) return { tests };
    const indexes = new Map(declarations.tests.map((test, index) => [test, index]));
    return { tests, order: inOrder.map((test) => indexes.get(test) as number) };
  }
}

function toFinished(id: number, result: AssertionResult, text?: string): FinishedTest {
  // `failureDetails` is copied separately, so that huge details cannot use up the copy's size limit.
  const plain = toPlain({ ...result, failureDetails: [] }) as AssertionResult;
  return { id, result: { ...plain, failureDetails: toPlain(result.failureDetails) as [] }, text };
}
