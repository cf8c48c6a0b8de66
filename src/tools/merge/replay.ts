import type { Test, TestResult } from '@jest/test-result';
import { unpackScript } from '../../results/v8-maps';
import type { Invocation } from '../../run/run';
import { printUnreported } from '../../shared/jest/support';
import { type PlainError, toError } from '../../shared/protocol/plain';
import type { ShardResults } from './format';

export async function replay(
  test: Test,
  result: TestResult,
  { emit, run: { globalConfig } }: Invocation,
): Promise<void> {
  await emit('test-file-start', [test]);
  printUnreported(result.console ?? [], { config: test.context.config, globalConfig });
  for (const { startAt: startedAt, ...it } of result.testResults) {
    if (it.status === 'pending') continue;
    const { ancestorTitles, fullName, title } = it;
    const mode = it.status === 'todo' ? 'todo' : undefined;
    await emit('test-case-start', [
      test.path,
      { ancestorTitles, fullName, title, mode, startedAt },
    ]);
    await emit('test-case-result', [test.path, { ...it, startedAt }]);
  }
  if (result.testResults.length > 0) await emit('test-file-success', [test, result]);
  else
    await emit('test-file-failure', [test, toError(result.testExecError as PlainError) as never]);
}

/** Puts each source file's coverage back into the result of a test file, where Jest's reporter looks for it. */
export function attachCoverage({ files, coverage }: ShardResults, cacheDirectory: string): void {
  for (const line of coverage) {
    const result = files[line.carrier]?.result;
    if (!result) continue;
    if (line.coverage) Object.assign((result.coverage ??= {}), line.coverage);
    for (const script of line.v8Coverage ?? [])
      (result.v8Coverage ??= []).push(unpackScript(script, cacheDirectory));
  }
}
