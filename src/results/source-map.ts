import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Frame } from '../shared/protocol/events';
import { tryOr } from '../shared/system/fallback';

let last: { path: string; map: SourceMap } | undefined;

export function toSource(frame: Frame, sourceMaps: ReadonlyMap<string, string>): Frame {
  if (frame.isMapped) return frame;
  const file = frame.file.startsWith('file:') ? fileURLToPath(frame.file) : frame.file;
  // An untransformed file has no source map, so the frame keeps its position.
  const map = tryOr(undefined, () => readMap(sourceMaps.get(file) ?? ''));
  const line = frame.line - 1;
  // A frame can point at indentation, before its line's first mapping, so a later column is tried too.
  const entry = [frame.column - 1, frame.column + 80]
    .map((column) => map?.findEntry(line, column) ?? {})
    .find((it) => 'generatedLine' in it && it.generatedLine === line) as SourceMapping | undefined;
  if (entry?.originalLine === undefined) return { ...frame, file };
  return { ...frame, file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
}

/** Reads a source map, and caches the last one. A map's path holds the hash of its source, so the cache cannot go stale. */
function readMap(path: string): SourceMap {
  if (last?.path !== path)
    last = { path, map: new SourceMap(JSON.parse(readFileSync(path, 'utf8')) as SourceMapPayload) };
  return last.map;
}
