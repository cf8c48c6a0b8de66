import * as v from '@badrap/valita';
import { isName, isRecord, orRefuse, reject, UsageError } from '../shared/options/checks';
import { checkOutput } from '../shared/options/output-file';
import { decodeText, readJsonFile, replaceFile } from '../shared/options/text-file';

const VERSION = 1;

const TIMING = v.object({
  /** The milliseconds of work on the file, added up over its processes. */
  duration: v.number().assert((it) => Number.isFinite(it) && it >= 0),
  groups: v.array(v.string().assert(isName)).optional(() => []),
});
const TIMINGS_FILE = v.object({ version: v.literal(VERSION), files: v.record(TIMING) });

export type Timing = v.Infer<typeof TIMING>;

/** Each test file's timing, by its path from Jest's root, with forward slashes. */
export type Timings = Map<string, Timing>;

export function readTimings(file: string): Timings {
  const value = readJsonFile(file);
  const found = TIMINGS_FILE.try(value, { mode: 'strip' });
  if (found.ok) return new Map(Object.entries(found.value.files));
  const subject = `The timings file ${file}`;
  if (isRecord(value) && typeof value.version === 'number' && value.version !== VERSION) {
    throw new UsageError(
      `${subject} has version ${value.version}, and this jest-isolated reads version ${VERSION}. Upgrade jest-isolated, or make the file again.`,
    );
  }
  const [, name, field] = found.issues[0]?.path ?? [];
  if (name === undefined) {
    throw new UsageError(
      `${subject} must be an object with "version": ${VERSION} and "files". Make one with --isolated-timings-output=<file>.`,
    );
  }
  const entry = (value as v.Infer<typeof TIMINGS_FILE>).files[name];
  const where = `"${name}" in the timings file ${file}`;
  if (field === 'groups')
    reject(`The "groups" of ${where}`, "an array of names, such as ['db']", entry?.groups);
  reject(`The entry for ${where}`, 'an object with a "duration" in milliseconds', entry);
}

/** Formats a timings file, sorted and with one test file to a line, so that it reads well in a diff. */
export function formatTimings(timings: Timings): string {
  const lines = [...timings.keys()].sort().map((name) => {
    const { duration, groups } = timings.get(name) as Timing;
    const entry = {
      duration: Math.round(duration),
      groups: groups.length > 0 ? groups : undefined,
    };
    return `    ${JSON.stringify(name)}: ${JSON.stringify(entry)}`;
  });
  return `{\n  "version": ${VERSION},\n  "files": {\n${lines.join(',\n')}\n  }\n}\n`;
}

export function checkTimingsOutput(file: string, flag = '--isolated-timings-output'): void {
  checkOutput(file, flag, 'timings file', looksLikeTimings);
}

/** Whether a file is `{}` or holds timings, even with git's conflict markers. */
function looksLikeTimings(bytes: Buffer): boolean {
  const text = decodeText(bytes).replace(/\s/g, '');
  return (
    /^(\{\})?$/.test(text) ||
    (/"version":\d/.test(text) && /"files":\{(\}|.*"duration":)/.test(text))
  );
}

export function writeTimings(file: string, timings: Timings, flag?: string): void {
  checkTimingsOutput(file, flag);
  orRefuse(`Cannot write the timings file ${file}`, () =>
    replaceFile(file, formatTimings(timings)),
  );
}
