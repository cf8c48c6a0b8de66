import type { Death } from '../shared/protocol/death';
import type { DeclaredTest, FinishedTest } from '../shared/protocol/events';
import { isOneOf } from '../shared/system/lists';
import {
  explainFault,
  explainLoss,
  explainNotRun,
  type FileContext,
  type Reason,
  type Scene,
} from './explain';
import { renderFailure } from './failure';
import { withLateErrors } from './late-errors';
import { type Fatal, type FileError, fileError, type LoadResult, type Loss } from './load-result';
import { syntheticResult, withFailure } from './test-result';

/** Turns a load's death, lost tests and late errors into failures with messages. */
export function judge(
  load: LoadResult,
  death: Death | undefined,
  context: FileContext,
): LoadResult {
  const { file, lost, diedIn } = load;
  const errors = [...load.errors];
  let reason: Reason = { lines: [`The file did not get as far as this test in ${context.place}.`] };
  if (diedIn && death) {
    const { phase } = diedIn;
    const failure = explainFault(diedIn, { ...context, death });
    reason = phase === 'starting' ? failure : { lines: failure.lines.slice(0, 1) };
    // A process that never started fails its tests, and fails the file only if there is no test to carry the failure.
    if (phase !== 'starting' || lost.size === 0) {
      const key = phase === 'loading' ? 'loading' : failure.lines.join();
      errors.push({ ...fileError(renderFailure(failure, file), key), isDeath: true });
    }
  }
  const tests = [...load.tests];
  for (const [id, loss] of lost) {
    // A test that an interrupted run never started gets no result, and so is reported as skipped.
    if (loss.kind === 'not-run' && death?.cause.kind === 'interrupted') continue;
    tests.push(
      loss.kind === 'not-run' || !death
        ? notRun(id, reason, context)
        : judgeLoss(id, loss, { ...context, death }),
    );
  }
  return withLateErrors({ ...load, tests, errors, lost: new Map(), diedIn: undefined });
}

export function isExpected(id: number, test: DeclaredTest, loss: Loss, death?: Death): boolean {
  if (loss.kind !== 'running' || isOneOf(death?.cause.kind, 'interrupted', 'host-lost'))
    return false;
  if (death?.expectation?.id !== id) return Boolean(test.failing) && loss.step?.kind === 'test';
  return death.expectation.differences.length === 0 && loss.alongside.length === 0;
}

export function judgeIdleDeath(scene: Scene): FileError {
  return fileError(renderFailure(explainFault({ phase: 'idle' }, scene), scene.file));
}

export function notRun(id: number, reason: Reason, context: FileContext): FinishedTest {
  const failure = explainNotRun(context.file.testAt(id), reason, context);
  return withFailure(withoutResult(id, context), renderFailure(failure, context.file));
}

function judgeLoss(id: number, loss: Fatal, scene: Scene): FinishedTest {
  const { file, death } = scene;
  const made = withoutResult(id, scene, loss.startedAt);
  const numPassingAsserts = Number(death.expectation?.id === id);
  if (isExpected(id, file.testAt(id), loss, death))
    return { ...made, result: { ...made.result, numPassingAsserts } };
  return withFailure(made, renderFailure(explainLoss(id, loss, scene), file));
}

function withoutResult(
  id: number,
  { file, toSource }: FileContext,
  startAt?: number,
): FinishedTest {
  const test = file.testAt(id);
  const site = file.project.config.testLocationInResults && test.site && toSource(test.site);
  const location = site ? { column: site.column, line: site.line } : null;
  const times = startAt && { startAt, duration: Date.now() - startAt };
  const { result } = syntheticResult(id, test, 'passed');
  return { id, result: { ...result, location, ...times }, died: true };
}
