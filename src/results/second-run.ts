import type { FinishedTest } from '../shared/protocol/events';
import { QUEUED } from '../shared/protocol/gaps';
import type { SecondRun } from './gap-timing';
import { fileError, type LoadResult, loadResult } from './load-result';
import { withNote } from './test-result';

type Reason = SecondRun['reason'] | 'unsure';

const USERS_FRAME = /^ +at (?!.*(node_modules|\bnode:)).*:\d+:\d+\)?$/gm;

const NOTES: Record<Reason, string> = {
  'cut short':
    'passed at first. It failed in a second run, which gave unawaited work the time that stock Jest would have given it.',
  early:
    'passed at first. It failed in a second run, which gave unawaited work only the time that it is sure to get in stock Jest. ' +
    'That work races with afterAll or the teardown, so wait for it.',
  unheard:
    'passed at first. It failed in a second run, which let its unawaited work finish ahead of its afterEach hooks. ' +
    "In stock Jest, that work meets the next test's hooks, so wait for it.",
  unsure:
    'passed at first, but its unawaited work could have failed with the timing of stock Jest. It then failed in a second run, ' +
    'perhaps only because it cannot be repeated, so nothing shows whether that work fails. ' +
    'Wait for the work, stop it in a hook, or have the test clean up after itself.',
};

/** Whether a second run has given time to all the work that the run before had mistimed. */
export function hasMetAll(loads: readonly LoadResult[], sources: readonly string[]): boolean {
  const met = new Set(loads.flatMap(({ waits }) => waits.flatMap(({ met = [] }) => met)));
  return sources.every((source) => met.has(source));
}

/**
 * Whether a control run has timed the work as the first run did. On a busy machine it may time the work as the second run
 * did, and its failure then shows nothing about repeating the tests.
 */
export function isFairControl(
  loads: readonly LoadResult[],
  { reason, names, sources }: SecondRun,
): boolean {
  if (reason === 'unheard') return true;
  const waits = loads.flatMap((load) => load.waits);
  const cutShort = new Set(waits.flatMap(({ lacks }) => lacks.map(({ source }) => source)));
  const early = new Set(waits.flatMap(({ use }) => use?.sources ?? []));
  // A queued callback has no source.
  if (names.includes(QUEUED) && !waits.some(({ use }) => use?.names.includes(QUEUED))) return false;
  return sources.every((it) => (reason === 'early' ? early : cutShort).has(it));
}

/** Whether the tests and hooks have raised all of a load's failures themselves, so that repeating them may be the cause. */
export function hasOnlyOwnFailures({ hasLateError, errors, tests }: LoadResult): boolean {
  return !hasLateError && errors.length === 0 && !tests.some(({ died }) => died);
}

/** Whether two runs have failed in the same places. The messages may differ, since they may hold ids and times. */
export function failsAlike(a: readonly LoadResult[], b: readonly LoadResult[]): boolean {
  const list = (loads: readonly LoadResult[]): string =>
    JSON.stringify(
      loads.map(({ tests, end }) => [
        placesIn(end?.result.testExecError?.stack ?? ''),
        tests.map(({ id, result }) => [id, result.failureMessages.map(placesIn)]),
      ]),
    );
  return list(a) === list(b);
}

/**
 * Whether a joint run shows that stock Jest has none of a second run's failures. Other tests may fail there through
 * pollution, but only in other places. A death may have cut the work off, and a failure with no known place may be any.
 */
export function isCleared(loads: readonly LoadResult[], joint: readonly LoadResult[]): boolean {
  const ids = new Set(loads.flatMap(({ tests }) => tests.map(({ id }) => id)));
  const isInDoubt = ({ id, died, result }: FinishedTest): boolean =>
    Boolean(died) || (ids.has(id) && result.status === 'failed');
  const [own, others] = [firstPlacesIn(loads), firstPlacesIn(joint)];
  return (
    joint.length === 1 &&
    !joint.some(({ tests }) => tests.some(isInDoubt)) &&
    own.every((place) => others.every((other) => place && other && place !== other))
  );
}

/** Keeps only the failures of a second run, since the logs, coverage and snapshots of the first run stand. */
export function onlyFailuresOf(
  { file, tests, errors, end, waits }: LoadResult,
  { reason, names }: { reason: Reason; names: string[] },
): LoadResult {
  const note = `${NOTES[reason]}\nUnawaited work: ${names.join(', ')}`;
  const failed = tests.filter(({ result }) => result.status === 'failed');
  const unhandled = end?.result.testExecError;
  return loadResult(file, {
    waits,
    hasLateError: true,
    tests: failed.map((test) => withNote(test, `This test ${note}`)),
    errors: unhandled ? [...errors, fileError(`${unhandled.stack}\n\nThis file ${note}`)] : errors,
  });
}

function firstPlacesIn(loads: readonly LoadResult[]): (string | undefined)[] {
  const failures = loads.flatMap(({ tests, errors, end }) => [
    ...tests.flatMap(({ result }) => (result.status === 'failed' ? result.failureMessages : [])),
    ...errors.map(({ error }) => error.stack),
    ...(end?.result.testExecError ? [end.result.testExecError.stack ?? ''] : []),
  ]);
  return failures.map((it) => it?.match(USERS_FRAME)?.[0].match(/[^/\\]+:\d+:\d+/)?.[0]);
}

/** Returns the frames of a failure that lie outside Node and the installed packages, or else its whole text. */
function placesIn(failure: string): string[] | string {
  return failure.match(USERS_FRAME) ?? failure;
}
