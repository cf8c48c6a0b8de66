import {
  checkObject,
  type Checks,
  count,
  flag,
  isRecord,
  milliseconds,
  name,
  names,
  nodeFlags,
  reject,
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
  priority: (value, subject) =>
    Number.isFinite(value) ? (value as number) : reject(subject, 'a number', value),
};

export function parseMarkArguments(args: unknown[], source = 'isolated()'): Mark {
  const [first, second] = args;
  if (args.length <= 1 && isRecord(first)) return parseMark(first, source);
  if (args.length === 1 && typeof first === 'number') {
    return parseMark({ timeout: first }, source);
  }
  if (args.length <= 2 && (first === undefined || typeof first === 'string')) {
    return parseMark({ group: first, timeout: second }, source);
  }
  throw new UsageError(
    `${source} takes a group name and a timeout, or an options object${source.includes('block') ? '' : ', and the body last'}. ` +
      `Received: ${args.map(show).join(', ')}.`,
  );
}

export function parseBlockArguments(args: unknown[]): Mark {
  if (!args.some((it) => typeof it === 'function'))
    return parseMarkArguments(args, 'isolated.block()');
  throw new UsageError(
    "isolated.block() takes no body. Write describe('name', () => { isolated.block(); ... }).",
  );
}

export function parseMark(options: unknown, source: string): Mark {
  return checkObject(options, checks, 'option', source);
}
