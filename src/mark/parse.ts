import {
  type Checks,
  checkObject,
  count,
  flag,
  isRecord,
  milliseconds,
  name,
  names,
  nodeFlags,
  show,
  UsageError,
  variables,
} from '../options/checks';
import type { Mark } from './types';

const checks: Checks<Mark> = {
  group: name,
  timeout: milliseconds,
  env: variables,
  execArgv: nodeFlags,
  retries: count,
  locks: names,
  exclusive: flag,
};

/** Reads the arguments of `isolated()`, less the body. */
export function parseMarkArguments(args: unknown[]): Mark {
  const [first, second] = args;
  if (args.length <= 1 && isRecord(first)) return parseMark(first, 'isolated()');
  if (args.length === 1 && typeof first === 'number') {
    return parseMark({ timeout: first }, 'isolated()');
  }
  if (args.length <= 2 && (first === undefined || typeof first === 'string')) {
    return parseMark({ group: first, timeout: second }, 'isolated()');
  }
  throw new UsageError(
    'isolated() takes a group name and a timeout, or an options object, and the body last. ' +
      `Received: ${args.map(show).join(', ')}.`,
  );
}

export function parseMark(options: unknown, source: string): Mark {
  return checkObject(options, checks, 'option', source);
}
