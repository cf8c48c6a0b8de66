import { createHash } from 'node:crypto';
import { closeSync, openSync, readlinkSync, readSync, type Stats } from 'node:fs';

const CHUNK = 1024 * 1024;

/** Returns a file's hash, or a symlink's target. Any other kind of entry gives a fixed text that equals no hash. */
export function contentDigest(file: string, stats: Stats): string {
  if (stats.isSymbolicLink()) return `link ${readlinkSync(file)}`;
  if (!stats.isFile()) return 'no file';
  const hash = createHash('sha1');
  for (const chunk of chunksOf(file)) hash.update(chunk);
  return hash.digest('base64');
}

const buffer = Buffer.allocUnsafe(CHUNK);

/** Reads a file of any size. Each chunk is valid only until the next one is read. */
export function* chunksOf(file: string): Generator<Buffer> {
  const fd = openSync(file, 'r');
  try {
    for (let length = readSync(fd, buffer); length > 0; length = readSync(fd, buffer))
      yield buffer.subarray(0, length);
  } finally {
    closeSync(fd);
  }
}
