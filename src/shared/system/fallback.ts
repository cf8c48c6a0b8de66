import { readdirSync, readFileSync } from 'node:fs';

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

export function namesIn(folder: string): string[] {
  return tryOr([], () => readdirSync(folder));
}
