import { readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { Frame } from '../protocol/events';

/** Moves a frame from the code that ran to the code that was written, where a map tells how. */
export function toSource(frame: Frame, sourceMaps: ReadonlyMap<string, string>): Frame {
  const file = frame.file.startsWith('file:') ? fileURLToPath(frame.file) : frame.file;
  try {
    const payload = JSON.parse(
      readFileSync(sourceMaps.get(file) ?? '', 'utf8'),
    ) as SourceMapPayload;
    const map = new SourceMap(payload);
    const line = frame.line - 1;
    // A frame can stand on indentation, ahead of its line's first mapping.
    const entry = [frame.column - 1, frame.column + 80]
      .map((column) => map.findEntry(line, column))
      .find((it) => 'generatedLine' in it && it.generatedLine === line);
    if (entry && 'originalLine' in entry) {
      return { ...frame, file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
    }
  } catch {
    // An untransformed file has no map, and needs none.
  }
  return { ...frame, file };
}
