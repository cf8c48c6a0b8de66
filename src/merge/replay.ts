import type { Test } from '@jest/test-result';
import { type PlainError, toError } from '../protocol/plain';
import { unpackMap } from '../results/v8-maps';
import type { Emit } from '../schedule/reporter';
import type { FileLine } from './format';
import type { Part } from './read-parts';

/** Hands Jest each file's result, as its runner did. */
export async function replay(
  parts: readonly Part[],
  pairs: [Test, FileLine][],
  emit: Emit,
): Promise<void> {
  const cacheDirectory = pairs[0]?.[0].context.config.cacheDirectory ?? '';
  for (const { files, coverage } of parts) {
    for (const line of coverage) {
      const { result } = files[line.carrier] as FileLine;
      if (line.coverage) Object.assign((result.coverage ??= {}), line.coverage);
      for (const script of line.v8Coverage ?? [])
        (result.v8Coverage ??= []).push(unpackMap(script, cacheDirectory));
    }
  }
  for (const [test, { result }] of pairs) {
    await emit('test-file-start', [test]);
    for (const { startAt, ...it } of result.testResults) {
      if (it.status !== 'pending')
        await emit('test-case-result', [test.path, { ...it, startedAt: startAt }]);
    }
    if (result.testResults.length > 0) await emit('test-file-success', [test, result]);
    else
      await emit('test-file-failure', [test, toError(result.testExecError as PlainError) as never]);
  }
}
