import { lstatSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from '../system/fallback';
import { orRefuse, UsageError } from './checks';

const ENCODINGS_BY_MARK: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };

/** Decodes bytes as their byte-order mark says, or else as UTF-8. With `fatal`, an invalid byte throws. */
export function decodeText(bytes: Buffer, fatal = false): string {
  const encoding = ENCODINGS_BY_MARK[bytes.toString('hex', 0, 2)] ?? 'utf-8';
  return new TextDecoder(encoding, { fatal }).decode(bytes);
}

export function readTextFile(file: string): string {
  const bytes = orRefuse(`Cannot read ${file}`, () => readFileSync(file));
  const text = tryOr(undefined, () => decodeText(bytes, true));
  // UTF-16 without a byte-order mark can be valid UTF-8, but is then full of NULs.
  if (text !== undefined && !text.includes('\0')) return text;
  throw new UsageError(
    `${file} is neither UTF-8 nor UTF-16 with a byte-order mark. Save it as UTF-8.`,
  );
}

export function readJsonFile(file: string): unknown {
  const text = readTextFile(file);
  return orRefuse(`${file} is not valid JSON`, (): unknown => JSON.parse(text));
}

/** Whether a file's text may match a pattern. A file with NULs may hold anything, so its reader gets to refuse it. */
export function mayMention(file: string, pattern: RegExp): boolean {
  const text = tryOr('', () => decodeText(readFileSync(file)));
  return pattern.test(text) || text.includes('\0');
}

/** Writes a file atomically. If the path is a link or a device, the content is written through it instead. */
export function replaceFile(file: string, content: string | Uint8Array): void {
  if (lstatSync(file, { throwIfNoEntry: false })?.isFile() === false)
    return writeFileSync(file, content);
  const draft = `${file}.${process.pid}.tmp`;
  mkdirSync(path.dirname(file), { recursive: true });
  try {
    writeFileSync(draft, content);
    renameSync(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
}
