import { readdirSync, readFileSync } from 'node:fs';

export function tryOr<T, F>(fallback: F, action: () => T): T | F {
  try {
    return action();
  } catch {
    return fallback;
  }
}

/** Runs an action that may return a promise, and calls back with its value once it has one, or with none if it fails. */
export function whenOver<T>(action: () => T, callback: (value?: unknown) => void): T {
  let result: T | undefined;
  try {
    return (result = action());
  } finally {
    if (result instanceof Promise) result.then(callback, () => callback());
    else callback(result);
  }
}

export function readOrEmpty(file: string, encoding: BufferEncoding = 'utf8'): string {
  return tryOr('', () => readFileSync(file, encoding));
}

export function namesIn(folder: string): string[] {
  return tryOr([], () => readdirSync(folder));
}
