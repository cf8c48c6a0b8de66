import { isRecord, names, reject, UsageError } from '../shared/options/checks';
import { checkOutput } from '../shared/options/output-file';
import { decodeText, readJsonFile, replaceFile } from '../shared/options/text-file';

const VERSION = 1;

export interface Timing {
  /** The milliseconds of work on the file, added up over its processes. */
  duration: number;
  groups: string[];
}

/** Each test file's timing, by its path from Jest's root, with forward slashes. */
export type Timings = Map<string, Timing>;

export function readTimings(file: string): Timings {
  const value = readJsonFile(file);
  const subject = `The timings file ${file}`;
  if (isRecord(value) && typeof value.version === 'number' && value.version !== VERSION) {
    throw new UsageError(
      `${subject} has version ${value.version}, and this jest-isolated reads version ${VERSION}. Upgrade jest-isolated, or make the file again.`,
    );
  }
  if (!isRecord(value) || value.version !== VERSION || !isRecord(value.files)) {
    throw new UsageError(
      `${subject} must be an object with "version": ${VERSION} and "files". Make one with --isolated-timings-output=<file>.`,
    );
  }
  const timings: Timings = new Map();
  for (const [name, entry] of Object.entries(value.files)) {
    const where = `"${name}" in the timings file ${file}`;
    const { duration, groups = [] } = isRecord(entry) ? entry : {};
    if (typeof duration !== 'number' || !Number.isFinite(duration) || duration < 0) {
      reject(`The entry for ${where}`, 'an object with a "duration" in milliseconds', entry);
    }
    timings.set(name, { duration, groups: names(groups, `The "groups" of ${where}`) });
  }
  return timings;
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
  checkOutput(file, { flag, kind: 'timings file', isOfKind: looksLikeTimings });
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
  try {
    replaceFile(file, formatTimings(timings));
  } catch (error) {
    throw new UsageError(`Cannot write the timings file ${file}: ${(error as Error).message}`);
  }
}
