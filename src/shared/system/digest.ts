import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { tryOr } from './fallback';

/** Hashes a file's content, ignoring its kind of line end. Returns `null` if the file cannot be read. */
export function digestOf(file: string): string | null {
  const text = tryOr(null, () => readFileSync(file, 'latin1').replaceAll('\r\n', '\n'));
  return text === null ? null : createHash('sha1').update(text, 'latin1').digest('base64');
}

export function hashOf(content: string | Buffer): string {
  return createHash('sha1').update(content).digest('hex');
}
