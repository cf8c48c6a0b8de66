import { readdirSync, readFileSync } from 'node:fs';

/** Returns the result of `action`, or the fallback if `action` throws. */
export function tryOr<T, F>(fallback: F, action: () => T): T | F {
  try {
    return action();
  } catch {
    return fallback;
  }
}

export function readOrEmpty(file: string, encoding: BufferEncoding = 'utf8'): string {
  return tryOr('', () => readFileSync(file, encoding));
}

/** Lists the entries of a folder, or none if the folder cannot be read. */
export function namesIn(folder: string): string[] {
  return tryOr([], () => readdirSync(folder));
}
