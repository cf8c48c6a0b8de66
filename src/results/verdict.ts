import type { Death } from '../protocol/death';
import type { DeclaredTest } from '../protocol/events';
import { TRANSFORMER_DIED } from '../protocol/transform';
import { explainFault, explainLoss, explainNotRun, type Reason, type Scene } from './explain';
import { type Page, renderFailure } from './failure';
import type { Account, Loss } from './ledger';
import {
  type FileError,
  fileError,
  madeUp,
  type Outcome,
  type TestOutcome,
  withError,
  withFailure,
} from './outcome';

/** One file in one job. */
export interface Case extends Scene, Page {
  /** When each test started, by `Date.now()`. */
  startedAt: ReadonlyMap<number, number>;
}

/** Turns the ledger's account of a load into results, with a message for each loss. */
export function judge(
  { finished, lost, fault, end, late, snapshots }: Account,
  death: Death | undefined,
  subject: Case,
): Omit<Outcome, 'sections'> {
  const errors: FileError[] = [];
  let reason: Reason = { lines: [`The file did not get as far as this test in ${subject.place}.`] };
  if (fault && 'error' in fault) {
    const { error } = fault;
    errors.push({ key: error.message, error, isOwn: error.code === TRANSFORMER_DIED });
  }
  if (fault && 'phase' in fault && death) {
    const failure = explainFault(fault.phase, fault.step, death, subject);
    reason = fault.phase === 'starting' ? failure : { lines: failure.lines.slice(0, 1) };
    // A process that never started is no fault of the file's, if its tests can carry the failure.
    if (fault.phase !== 'starting' || lost.size === 0) {
      const key = fault.phase === 'loading' ? 'loading' : failure.lines.join();
      errors.push({ ...fileError(renderFailure(failure, subject), key), isDeath: true });
    }
  }
  const losses = [...lost].map(([id, loss]) =>
    loss.kind === 'not-run' || !death
      ? notRun(id, reason, subject)
      : judgeLoss(id, loss, death, subject),
  );
  const tests = [...finished.values()].map(({ id, result, text }) =>
    late
      .filter((it) => it.id === id)
      .reduce((test, { error }) => withError(test, error.stack || error.message, subject), {
        id,
        result,
        text,
      } as TestOutcome),
  );
  for (const { id, error } of late) {
    if (id === undefined || !finished.has(id)) errors.push({ key: error.message, error });
  }
  return {
    tests: [...tests, ...losses],
    errors,
    end: end && { result: end.result, order: end.order },
    snapshots,
  };
}

export function judgeIdleDeath(death: Death, subject: Case): FileError {
  return fileError(renderFailure(explainFault('idle', undefined, death, subject), subject));
}

/** Fails a test that never started. */
export function notRun(id: number, reason: Reason, subject: Case): TestOutcome {
  const failure = explainNotRun(subject.tests[id] as DeclaredTest, reason, subject);
  return withFailure(withoutResult(id, subject), renderFailure(failure, subject));
}

function judgeLoss(
  id: number,
  loss: Exclude<Loss, { kind: 'not-run' }>,
  death: Death,
  subject: Case,
): TestOutcome {
  const test = subject.tests[id] as DeclaredTest;
  const outcome = withoutResult(id, subject);
  if (test.failing && loss.step?.kind === 'test') return outcome;
  return withFailure(outcome, renderFailure(explainLoss(test, loss, death, subject), subject));
}

function withoutResult(id: number, subject: Case): TestOutcome {
  const test = subject.tests[id] as DeclaredTest;
  const site = subject.config.testLocationInResults ? test.site : undefined;
  const outcome = madeUp(id, test, 'passed', site && subject.toSource(site));
  const startAt = subject.startedAt.get(id);
  if (startAt) Object.assign(outcome.result, { startAt, duration: Date.now() - startAt });
  return { ...outcome, died: true };
}
