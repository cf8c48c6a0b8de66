import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';

/** Names a file's content, whichever line ends its checkout has. `null` is for no file. */
export function digestOf(file: string): string | null {
  try {
    const text = readFileSync(file, 'latin1').replaceAll('\r\n', '\n');
    return createHash('sha1').update(text, 'latin1').digest('base64');
  } catch {
    return null;
  }
}

/** Returns a `digestOf` that reads each file only the first time that it is asked. */
export function rememberDigests(): typeof digestOf {
  const digests = new Map<string, string | null>();
  return (file) => {
    if (!digests.has(file)) digests.set(file, digestOf(file));
    return digests.get(file) ?? null;
  };
}
