// This file parses the native and JavaScript stacks that Node prints, in numbered lines, when it aborts.
import type { Frame } from './events';

/** Matches the start of Node's stack dump. Early releases of Node 20 print no heading, and no JavaScript stack. */
const START = /^(?:-+ Native stack trace -+| 1: (?:0x[\da-f]+|[\dA-F]{16}) .*)\r?$/gm;
const LINE = /^(?:-+ \w+ stack trace -+| ?\d+: .*|)\r?$/;
const JAVASCRIPT = '- JavaScript stack trace -';
/** Matches the failure of one of Node's own checks, for which a bug report needs the native stack. */
const FAILED_CHECK = /^ *# +Assertion failed|: Assertion `.*' failed\.\r?\n 1: /m;

export function splitDump(output: string): { before: string; dump: string } {
  const isDump = ({ index }: RegExpExecArray): boolean =>
    output
      .slice(index)
      .split('\n')
      .every((line) => LINE.test(line));
  const start = [...output.matchAll(START)].find(isDump)?.index ?? output.length;
  return { before: output.slice(0, start), dump: output.slice(start) };
}

/** Removes Node's stack dump from the end of some output, unless one of Node's own checks has failed. */
export function withoutDump(output: string): string {
  return FAILED_CHECK.test(output) ? output : splitDump(output).before;
}

export function parseDump(dump: string): Frame[] {
  const start = dump.lastIndexOf(JAVASCRIPT);
  return start === -1 ? [] : parseFrames(dump.slice(start), /^\d+: /);
}

export function parseFrames(text: string, prefix: RegExp): Frame[] {
  const lines = text.split(/\r?\n/).filter((line) => prefix.test(line));
  return lines.flatMap((line) => {
    const call = line.replace(prefix, '');
    // A function's name and a path may both hold parentheses, so the frame is first split where an absolute path or URL starts.
    const [, name, place = call] =
      /^(.*?) \(((?:\/|[a-z]+:).+)\)$/i.exec(call) ?? /^(.*?) \((.+)\)$/.exec(call) ?? [];
    const [, file, row, column] = /^(.+):(\d+):(\d+)$/.exec(place) ?? [];
    return file ? { name, file, line: Number(row), column: Number(column) } : [];
  });
}
