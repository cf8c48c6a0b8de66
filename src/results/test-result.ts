import type { AssertionResult, Status, TestResult } from '@jest/test-result';
import type { TestFile } from '../plan/test-file';
import { jestPackage } from '../shared/jest/packages';
import type { DeclaredTest, FinishedTest } from '../shared/protocol/events';
import type { PlainError } from '../shared/protocol/plain';
import { hashOf } from '../shared/system/digest';
import { indent, printable } from '../shared/system/text';
import { underTitle } from './failure';

/** Makes the result of a test that circus has not reported. Without `given`, that test was skipped. */
export function syntheticResult(id: number, test: DeclaredTest, given?: Status): FinishedTest {
  const status = given ?? (test.status === 'todo' ? 'todo' : 'pending');
  const result: AssertionResult = {
    ancestorTitles: test.titles.slice(0, -1),
    duration: null,
    failing: Boolean(test.failing),
    failureDetails: [],
    failureMessages: [],
    fullName: test.titles.join(' '),
    invocations: 1,
    location: null,
    numPassingAsserts: 0,
    retryReasons: [],
    status,
    title: test.titles.at(-1) ?? '',
  };
  return { id, result };
}

/** Adds a failure to a test. `message` may hold colour codes. */
export function withFailure(test: FinishedTest, message: string): FinishedTest {
  const { ancestorTitles, title } = test.result;
  return fail(test, printable(message), underTitle([...ancestorTitles, title], message));
}

export function withError(test: FinishedTest, stack: string, file: TestFile): FinishedTest {
  const { config, globalConfig } = file.project;
  const alone = { ...test.result, failureMessages: [stack], failureDetails: [] };
  const { formatResultsErrors } = jestPackage('jest-message-util');
  return fail(test, stack, formatResultsErrors([alone], config, globalConfig, file.path) ?? '');
}

function fail({ result, ...test }: FinishedTest, message: string, text: string): FinishedTest {
  const failureMessages = [...result.failureMessages, message];
  const failureDetails = [...result.failureDetails, { message }];
  const failed = { ...result, status: 'failed' as const, failureMessages, failureDetails };
  return { ...test, result: failed, text: joinTexts(test.text, text) };
}

export function withNote(test: FinishedTest, note: string): FinishedTest {
  const messages = test.result.failureMessages;
  const failureMessages = messages.with(-1, `${messages.at(-1)}\n\n${note}`);
  const text = `${test.text ?? ''}\n${indent(note, 4)}\n`;
  return { ...test, result: { ...test.result, failureMessages }, text };
}

export function errorWithNote(
  { message, stack = '', ...rest }: PlainError,
  note: string,
): PlainError {
  const noted = `${message}\n\n${note}`;
  if (message && stack.includes(message))
    return { ...rest, message: noted, stack: stack.replace(message, () => noted) };
  return { ...rest, message: noted, stack: stack && `${noted}\n${stack}` };
}

/** Adds a note to the failures that follow a timeout in one process, since Jest cannot stop the test that timed out. */
export function noteTimeouts(tests: readonly FinishedTest[]): FinishedTest[] {
  const timedOut = ({ result }: FinishedTest): boolean =>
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

export function withFailuresOf(
  test: FinishedTest,
  attempts: readonly FinishedTest[],
): FinishedTest {
  const failureMessages = attempts.flatMap(({ result }) => result.failureMessages);
  const failureDetails = attempts.flatMap(({ result }) => result.failureDetails);
  const result = { ...test.result, status: 'failed' as const, failureMessages, failureDetails };
  return { ...test, result, text: joinTexts(...attempts.map((it) => it.text)) };
}

/** Fails a test file as an error in `afterAll` would, so that every report shows the failure and no test's result changes. */
export function withFault(
  result: TestResult,
  { title, message }: { title: string; message: string },
): TestResult {
  const before = result.testExecError;
  return {
    ...result,
    failureMessage: joinTexts(result.failureMessage ?? '', underTitle([title], message)),
    skipped: false,
    testExecError: {
      message: joinTexts(before?.message, message),
      stack: joinTexts(before?.stack ?? '', message),
    },
  };
}

/** Digests the words of a test's first failure. Its stack, code frame and last output change with any edit. */
export function digestFailure({ failureMessages }: AssertionResult): string {
  // Another runner may give no list of messages.
  const message = String(failureMessages?.[0]);
  const [words = ''] = printable(message).split(/\n +at |\n\n(?:[ >]*\d+ \||Last output:|Rerun:)/);
  return hashOf(words.trim()).slice(0, 12);
}

export function joinTexts(...texts: (string | undefined)[]): string {
  return texts.filter(Boolean).join('\n');
}
