// V8 counts coverage in offsets, which differ in a checkout with CRLF line ends. Jest adds up all the
// coverage of a file and reads the sum against one text, so the offsets must agree.
import type { Script } from '../shared/protocol/move';
import { readOrEmpty } from '../shared/system/fallback';

/** For a script with a source map, converts the transformed code to LF line ends, and shifts the coverage offsets to match. */
export function withLfCode(script: Script): Script {
  const transform = script.codeTransformResult;
  if (!transform?.sourceMapPath || !transform.code.includes('\r\n')) return script;
  const code = toLf(transform.code);
  return {
    ...moveOffsets(script, transform.code, code),
    codeTransformResult: { ...transform, code },
  };
}

/**
 * Adjusts another machine's coverage offsets to this checkout's line ends.
 * Without a source map, Jest reads the offsets against the local file.
 */
export function withOwnLineEnds(script: Script): Script {
  const transform = script.codeTransformResult;
  if (!transform || transform.sourceMapPath) return withLfCode(script);
  const [theirs, own] = [transform.originalCode, readOrEmpty(script.result.url)];
  return own !== theirs && toLf(own) === toLf(theirs) ? moveOffsets(script, theirs, own) : script;
}

/** Moves each coverage offset to the same line and column of another text, which differs only in its line ends. */
function moveOffsets(script: Script, from: string, to: string): Script {
  // Jest 29's coverage offsets include the length of the function header that Jest wraps each module in.
  const { wrapperLength = 0 } = script.codeTransformResult as { wrapperLength?: number };
  const [fromStarts, toStarts] = [lineStarts(from), lineStarts(to)];
  const move = (offset: number): number => {
    const line = fromStarts.findLastIndex((start) => start <= offset - wrapperLength);
    return offset + (toStarts[line] ?? 0) - (fromStarts[line] ?? 0);
  };
  const functions = script.result.functions.map((it) => ({
    ...it,
    ranges: it.ranges.map(({ startOffset, endOffset, count }) => ({
      startOffset: move(startOffset),
      endOffset: move(endOffset),
      count,
    })),
  }));
  return { ...script, result: { ...script.result, functions } };
}

function lineStarts(text: string): number[] {
  return [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
}

function toLf(text: string): string {
  return text.replaceAll('\r\n', '\n');
}
