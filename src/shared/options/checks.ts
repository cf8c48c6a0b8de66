import { inspect } from 'node:util';
import { LONGEST_TIMER } from '../system/platform';
import type { Variables } from '../system/variables';
import { suggest } from './suggest';

/** An error in the user's flags, settings or files. It is shown without a stack. */
export class UsageError extends Error {}

/** Removes the stack of a `UsageError`, because Jest would print that stack and bury the message. */
export function withoutStack(error: unknown): unknown {
  if (error instanceof UsageError) error.stack = `jest-isolated: ${error.message}`;
  return error;
}

/** Turns any failure of an action into a `UsageError`, whose message is `what` and then the cause. */
export function orRefuse<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new UsageError(`${what}: ${(error as Error).message}`);
  }
}

/** Validates a user's value and returns it in usable form, or throws. `subject` names the value in the error. */
export type Check<T> = (value: unknown, subject: string) => T;
export type Checks<T> = { [K in keyof T]-?: Check<Exclude<T[K], undefined>> };

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function checkObject<T>(value: unknown, checks: Checks<T>, noun: string, source: string): T {
  if (!isRecord(value)) reject(`The ${noun}s of ${source}`, 'an object', value);
  const known = checks as Record<string, Check<unknown>>;
  const checked: Record<string, unknown> = {};
  for (const [key, item] of Object.entries(value)) {
    const check = Object.hasOwn(known, key) ? known[key] : undefined;
    if (!check) {
      throw new UsageError(
        `Unknown ${noun} "${key}" in ${source}. ${suggest(key, Object.keys(known))}`,
      );
    }
    if (item !== undefined) checked[key] = check(item, `The ${noun} "${key}" in ${source}`);
  }
  return checked as T;
}

export const milliseconds: Check<number> = (value, subject) =>
  isTimerLength(value)
    ? value
    : reject(subject, `a number of milliseconds from 1 to ${LONGEST_TIMER}`, value);

export const duration: Check<number> = (value, subject) => durationFrom(1, value, subject);

export const durationFrom = (least: number, value: unknown, subject: string): number => {
  const [, amount, unit = 'ms'] =
    (typeof value === 'string' && /^(\d+(?:\.\d+)?) ?(ms|s|m|h)?$/.exec(value.trim())) || [];
  const length = amount ? Math.round(Number(amount) * (UNITS[unit] ?? 1)) : value;
  return isTimerLength(length, least)
    ? length
    : reject(
        subject,
        `a time from ${least} to ${LONGEST_TIMER} ms, such as ${Math.max(least, 500)}, 30s or 2m`,
        value,
      );
};

export const count: Check<number> = (value, subject) =>
  isWhole(value) && value >= 0 ? value : reject(subject, 'a whole number, 0 or more', value);

export const flag: Check<boolean> = (value, subject) =>
  typeof value === 'boolean' ? value : reject(subject, 'true or false', value);

export const name: Check<string> = (value, subject) =>
  isName(value) ? value : reject(subject, 'a string that is not blank and has no NUL', value);

export const names: Check<string[]> = (value, subject) =>
  Array.isArray(value) && value.every(isName)
    ? [...value]
    : reject(subject, 'an array of strings that are not blank', value);

export const nodeFlags: Check<string[]> = (value, subject) =>
  Array.isArray(value) && value.every(isName) && (value[0]?.startsWith('-') ?? true)
    ? [...value]
    : reject(subject, "an array of Node flags, such as ['--expose-gc']", value);

export const variables: Check<Variables> = (value, subject) => {
  const isVariable = ([key, item]: [string, unknown]): boolean =>
    /^[^=\0]+$/.test(key) && (item == null || (typeof item === 'string' && !item.includes('\0')));
  const entries = isRecord(value) ? Object.entries(value) : undefined;
  if (!entries?.every(isVariable)) {
    reject(subject, "an object of strings, such as { TZ: 'UTC' }; undefined removes one", value);
  }
  return Object.fromEntries(entries.map(([key, item]) => [key, (item ?? null) as string | null]));
};

export const variableNames: Check<string[]> = (value, subject) =>
  Array.isArray(value) && value.every((item) => isName(item) && !/[=*\s]/.test(item))
    ? (value as string[])
    : reject(subject, "an array of the whole names of variables, such as ['CI', 'TZ']", value);

export const capacities: Check<Record<string, number>> = (value, subject) =>
  isRecord(value) && Object.values(value).every((item) => isWhole(item) && item >= 1)
    ? (value as Record<string, number>)
    : reject(subject, 'an object of capacities, each 1 or more, such as { db: 4 }', value);

export function oneOf<const T>(...choices: T[]): Check<T> {
  return (value, subject) =>
    choices.includes(value as T)
      ? (value as T)
      : reject(subject, `one of ${choices.map(show).join(', ')}`, value);
}

export function reject(subject: string, expectation: string, value: unknown): never {
  throw new UsageError(`${subject} must be ${expectation}. Received: ${show(value)}.`);
}

export function show(value: unknown): string {
  return inspect(value, { depth: 1, breakLength: Infinity });
}

/** Whether a value is a plain object, even one from a sandbox, which has another `Object` than this realm. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function isTimerLength(value: unknown, least = 1): value is number {
  return typeof value === 'number' && value >= least && value <= LONGEST_TIMER;
}

function isWhole(value: unknown): value is number {
  return Number.isSafeInteger(value);
}

export function isName(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '' && !value.includes('\0');
}
