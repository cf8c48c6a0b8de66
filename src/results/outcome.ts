import type { AssertionResult } from '@jest/test-result';
import { jestPackage } from '../jest/packages';
import type { DeclaredTest, FileEnd, FinishedTest, Frame } from '../protocol/events';
import type { PlainError } from '../protocol/plain';
import type { SnapshotChanges } from '../protocol/snapshots';
import { type Page, underTitle } from './failure';
import type { Section } from './output';
import { indent, printable } from '../system/text';

export interface TestOutcome extends FinishedTest {
  /** Its process died under it, or before it. */
  died?: boolean;
}

/** A failure of the file, not of a test. */
export interface FileError {
  /** Errors with the same key are one error, seen by several processes. */
  key: string;
  error: PlainError;
  isDeath?: boolean;
  /** Worded by this package, so stock Jest has no report of it to keep to. */
  isOwn?: boolean;
}

/** What one load adds to its file's result. */
export interface Outcome {
  tests: TestOutcome[];
  errors: FileError[];
  end?: Omit<FileEnd, 'tests'>;
  snapshots: SnapshotChanges[];
  sections: Section[];
}

export function emptyOutcome(): Outcome {
  return { tests: [], errors: [], snapshots: [], sections: [] };
}

export function hasFailed({ tests, errors, end }: Outcome): boolean {
  return (
    errors.length > 0 ||
    Boolean(end?.result.testExecError) ||
    tests.some(({ result }) => result.status === 'failed')
  );
}

export function fileError(message: string, key = message): FileError {
  return { key, error: { message, stack: '' }, isOwn: true };
}

/** The result of a test that no process reported. */
export function madeUp(
  id: number,
  test: DeclaredTest,
  status: AssertionResult['status'],
  location?: Frame,
): TestOutcome {
  const result: AssertionResult = {
    ancestorTitles: test.titles.slice(0, -1),
    duration: null,
    failing: Boolean(test.failing),
    failureDetails: [],
    failureMessages: [],
    fullName: test.titles.join(' '),
    invocations: 1,
    location: location ? { column: location.column, line: location.line } : null,
    numPassingAsserts: 0,
    retryReasons: [],
    status,
    title: test.titles.at(-1) ?? '',
  };
  return { id, result };
}

/** Fails a test, or fails it once more. `message` may hold colour. */
export function withFailure(test: TestOutcome, message: string): TestOutcome {
  const { result } = test;
  const plain = printable(message);
  return {
    ...test,
    result: {
      ...result,
      status: 'failed',
      failureMessages: [...result.failureMessages, plain],
      failureDetails: [...result.failureDetails, { message: plain }],
    },
    text: joinTexts(test.text, underTitle([...result.ancestorTitles, result.title], message)),
  };
}

/** Fails a test with an error of its own, worded as Jest would have. */
export function withError(
  test: TestOutcome,
  stack: string,
  { config, globalConfig, path }: Page,
): TestOutcome {
  const { result } = test;
  const alone = { ...result, failureMessages: [stack], failureDetails: [] };
  const text = jestPackage('jest-message-util').formatResultsErrors(
    [alone],
    config,
    globalConfig,
    path,
  );
  return {
    ...test,
    result: {
      ...result,
      status: 'failed',
      failureMessages: [...result.failureMessages, stack],
      failureDetails: [...result.failureDetails, {}],
    },
    text: joinTexts(test.text, text ?? ''),
  };
}

/** Adds a paragraph to a failed test's last message. */
export function withNote(test: TestOutcome, note: string): TestOutcome {
  const messages = test.result.failureMessages;
  const failureMessages = messages.with(-1, `${messages.at(-1)}\n\n${note}`);
  const text = `${test.text ?? ''}\n${indent(note, 4)}\n`;
  return { ...test, result: { ...test.result, failureMessages }, text };
}

/** Jest goes on after a timeout, but cannot stop the test. `tests` are those of one process, as they ended. */
export function noteTimeouts(tests: TestOutcome[]): TestOutcome[] {
  const timedOut = ({ result }: TestOutcome): boolean =>
    result.failureMessages.some((it) => /^(Error: )?thrown: "Exceeded timeout of /.test(it));
  const first = tests.findIndex(timedOut);
  const { ancestorTitles = [], title } = tests[first]?.result ?? {};
  const note =
    `An earlier test in this process, "${[...ancestorTitles, title].join(' › ')}", timed out and may ` +
    'still be running. Fix that one first.';
  return tests.map((test, place) =>
    first !== -1 && place > first && test.result.status === 'failed' && !timedOut(test)
      ? withNote(test, printable(note))
      : test,
  );
}

export function joinTexts(...texts: (string | undefined)[]): string {
  return texts.filter(Boolean).join('\n');
}
