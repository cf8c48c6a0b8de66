import type { Test, TestResult } from '@jest/test-result';
import { type PlainError, toError } from '../protocol/plain';
import { unpackMap } from '../results/v8-maps';
import type { Emit } from '../schedule/reporter';
import type { Part } from './format';

/** Hands Jest one file's result, as its runner did. */
export async function replay(test: Test, result: TestResult, emit: Emit): Promise<void> {
  await emit('test-file-start', [test]);
  for (const { startAt, ...it } of result.testResults) {
    if (it.status !== 'pending')
      await emit('test-case-result', [test.path, { ...it, startedAt: startAt }]);
  }
  if (result.testResults.length > 0) await emit('test-file-success', [test, result]);
  else
    await emit('test-file-failure', [test, toError(result.testExecError as PlainError) as never]);
}

/** Puts each source file's coverage back into the result of a test file, where Jest's reporter looks for it. */
export function attachCoverage({ files, coverage }: Part, cacheDirectory: string): void {
  for (const line of coverage) {
    const result = files[line.carrier]?.result;
    if (!result) continue;
    if (line.coverage) Object.assign((result.coverage ??= {}), line.coverage);
    for (const script of line.v8Coverage ?? [])
      (result.v8Coverage ??= []).push(unpackMap(script, cacheDirectory));
  }
}
