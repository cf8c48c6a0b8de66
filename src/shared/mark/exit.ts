import { constants } from 'node:os';
import { type Check, checkObject, type Checks, count, reject, UsageError } from '../options/checks';
import { isRegExp } from '../system/unmocked';
import type { ExpectedExit, TextPattern } from './types';

/** The signals that `expectExit` accepts. Node lists few on Windows, where a test that names a POSIX signal must still run. */
const SIGNALS = new Set([
  ...Object.keys(constants.signals),
  ...'ALRM BUS PIPE PROF QUIT SYS TRAP USR1 USR2 VTALRM XCPU XFSZ'
    .split(' ')
    .map((name) => `SIG${name}`),
]);

const text: Check<TextPattern> = (value, subject) => {
  if (isRegExp(value)) return { source: value.source, flags: value.flags };
  return typeof value === 'string' ? value : reject(subject, 'a string or a RegExp', value);
};

const checks: Checks<ExpectedExit> = {
  code: count,
  signal: (value, subject) =>
    typeof value === 'string' && SIGNALS.has(value)
      ? value
      : reject(subject, "a signal's name, such as 'SIGSEGV'", value),
  stdout: text,
  stderr: text,
};

export function parseExpectedExit(given: unknown = {}): ExpectedExit {
  const expected = checkObject(given, checks, 'field', 'expectExit()');
  if (expected.code === undefined || expected.signal === undefined) return expected;
  throw new UsageError(
    'expectExit() takes a code or a signal, since a process that a signal ends has no code.',
  );
}

export function describeExpectation(expected: ExpectedExit): string {
  const streams = (['stdout', 'stderr'] as const).flatMap((name) => {
    const pattern = expected[name];
    return pattern === undefined ? [] : `${name} ${describePattern(pattern)}`;
  });
  return [describeEnd(expected), ...streams].join(', ');
}

export function describeEnd({ code, signal }: Pick<ExpectedExit, 'code' | 'signal'>): string {
  return signal ? `signal ${signal}` : code === undefined ? 'any exit' : `exit code ${code}`;
}

export function describePattern(pattern: TextPattern): string {
  return typeof pattern === 'string'
    ? `containing ${JSON.stringify(pattern)}`
    : `matching /${pattern.source}/${pattern.flags}`;
}
