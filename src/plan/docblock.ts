import { jestPackage } from '../jest/packages';
import type { Mark } from '../mark/types';
import { duration, UsageError } from '../options/checks';
import { suggest } from '../options/suggest';

const GROUP = 'jest-isolated';
const TIMEOUT = 'jest-isolated-timeout';

export function readFileMark(source: string): Mark | undefined {
  if (!source.includes(`@${GROUP}`)) return undefined;
  const { extract, parse } = jestPackage('jest-docblock');
  const pragmas = Object.entries(parse(extract(source))).filter(([key]) => key.startsWith(GROUP));
  if (pragmas.length === 0) return undefined;

  const mark: Mark = {};
  for (const [key, value] of pragmas) {
    if (typeof value !== 'string') throw new UsageError(`The docblock has @${key} more than once.`);
    if (key === TIMEOUT) mark.timeout = duration(value, `The docblock's @${TIMEOUT}`);
    else if (key !== GROUP) {
      throw new UsageError(
        `Unknown pragma @${key} in the docblock. ${suggest(key, [GROUP, TIMEOUT])}`,
      );
    } else if (value) mark.group = value;
  }
  if (!pragmas.some(([key]) => key === GROUP)) {
    throw new UsageError(`The docblock has @${TIMEOUT} without @${GROUP}. Add that line too.`);
  }
  return mark;
}

export interface WantedEnvironment {
  name?: string;
  options?: string;
}

export function readEnvironment(source: string): WantedEnvironment {
  if (!source.includes('@jest-environment')) return {};
  const { extract, parse } = jestPackage('jest-docblock');
  const pragmas = parse(extract(source));
  return {
    name: pragmas['jest-environment']?.toString(),
    options: pragmas['jest-environment-options']?.toString(),
  };
}
