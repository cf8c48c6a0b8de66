// Moves the paths in Jest's results from one checkout to another. Each function names the fields that
// hold paths, because a title, a snapshot or a line of source may look like a path and must stay.
import path from 'node:path';
import type { LogEntry } from '@jest/console';
import type { AssertionResult, TestResult } from '@jest/test-result';
import type { Coverage } from './events';
import type { Move, Script, SourceMap } from './move';
import { fields } from './movers';

type Counters = NonNullable<Coverage['coverage']>[string] & {
  path: string;
  inputSourceMap?: SourceMap;
};

/** The fields of a thrown value that Jest prints. */
const PRINTED = ['message', 'stack', 'cause', 'errors', 'matcherResult'];

export function moveResult(result: TestResult, move: Move): TestResult {
  return {
    ...moveCoverage(result, move),
    console: result.console?.map((entry) => moveLog(entry, move)),
    failureMessage: moveError(result.failureMessage, move),
    openHandles: moveError(result.openHandles, move),
    testExecError: moveError(result.testExecError, move),
    testFilePath: move.path(result.testFilePath, 'shown'),
    testResults: result.testResults.map((test) => moveAssertion(test, move)),
  };
}

/** Moves the paths in one test's result. Another runner may leave any field out, or give a text in place of a list. */
export const moveAssertion = fields<AssertionResult>({
  failureDetails: moveError,
  failureMessages: moveError,
  retryMessages: moveError,
  retryReasons: moveError,
});

export function moveLog(entry: LogEntry, move: Move): LogEntry {
  const { message, origin } = entry;
  const text = typeof message === 'string' ? move.text(message, 'output') : message;
  return { ...entry, message: text, origin: moveError(origin, move) };
}

export function moveError<T>(error: T, move: Move): T {
  if (typeof error === 'string') return move.text(error, 'error') as T;
  if (Array.isArray(error)) return error.map((item: unknown) => moveError(item, move)) as T;
  if (typeof error !== 'object' || error === null) return error;
  const moved = { ...error } as Record<string, unknown>;
  for (const key of PRINTED) {
    const value: unknown = Reflect.get(error, key);
    if (value !== undefined) moved[key] = moveError(value, move);
  }
  // Jest adds the snapshot file's path to the result of a failed snapshot matcher.
  if (typeof moved.snapshotPath === 'string')
    moved.snapshotPath = move.path(moved.snapshotPath, 'shown');
  return moved as T;
}

export function moveCoverage<T extends Coverage>(holder: T, move: Move): T {
  const { coverage, v8Coverage } = holder;
  const files = Object.entries(coverage ?? {}).map(([file, counters]): [string, Counters] => [
    move.path(file, 'read'),
    moveCounters(counters, move),
  ]);
  return {
    ...holder,
    coverage: coverage && Object.fromEntries(files),
    v8Coverage: v8Coverage?.map((script) => moveScript(move.packMap?.(script) ?? script, move)),
  };
}

function moveCounters(counters: Counters, move: Move): Counters {
  const file = move.path(counters.path, 'read');
  const { inputSourceMap: map } = counters;
  return {
    ...counters,
    path: file,
    ...(map && { inputSourceMap: moveSourceMap(map, file, move) }),
  };
}

function moveScript({ result, codeTransformResult, sourceMap }: Script, move: Move): Script {
  const url = move.path(result.url, 'read');
  return {
    result: { ...result, url },
    // The source map's path is dropped, since it points into Jest's cache on another machine.
    codeTransformResult: codeTransformResult && { ...codeTransformResult, sourceMapPath: null },
    sourceMap: sourceMap && moveSourceMap(sourceMap, url, move),
  };
}

function moveSourceMap(map: SourceMap, script: string, move: Move): SourceMap {
  const folder = path.dirname(script);
  const sourceRoot = map.sourceRoot && move.path(map.sourceRoot, 'shown', folder);
  const base = path.resolve(folder, sourceRoot ?? '');
  return {
    ...map,
    file: map.file && move.path(map.file, 'shown', folder),
    sourceRoot,
    sources: map.sources?.map((source) => source && move.path(source, 'shown', base)),
    sections: map.sections?.map((it) => ({ ...it, map: moveSourceMap(it.map, script, move) })),
  };
}
