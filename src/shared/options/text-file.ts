import { lstatSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { UsageError } from './checks';

/** Reads text as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function readTextFile(file: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new UsageError(`Cannot read ${file}: ${(error as Error).message}`);
  }
  try {
    return new TextDecoder(detectEncoding(bytes), { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError(`${file} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  }
}

export function readJsonFile(file: string): unknown {
  const text = readTextFile(file);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UsageError(`${file} is not valid JSON: ${(error as Error).message}`);
  }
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

function detectEncoding(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a byte-order mark, a zero byte means UTF-16, since UTF-8 text has none.
  const zero = bytes.indexOf(0);
  if (zero === -1) return 'utf-8';
  return zero % 2 === 0 ? 'utf-16be' : 'utf-16le';
}
