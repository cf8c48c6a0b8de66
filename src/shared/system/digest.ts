import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

/** Hashes a file's content, ignoring its kind of line end. Returns `null` if the file cannot be read. */
export function digestOf(file: string): string | null {
  try {
    const text = readFileSync(file, 'latin1').replaceAll('\r\n', '\n');
    return createHash('sha1').update(text, 'latin1').digest('base64');
  } catch {
    return null;
  }
}

export function hashOf(content: string | Buffer): string {
  return createHash('sha1').update(content).digest('hex');
}
