import fs from 'node:fs';
import { withRealFs } from './unmocked';

const { lstatSync } = fs;

/** Returns a unique id for the file of a Unix socket, or `undefined` for any other file or a link. */
export function identifySocket(path: string): string | undefined {
  try {
    const stats = withRealFs(() => lstatSync(path, { bigint: true }));
    return stats.isSocket() ? `${stats.dev} ${stats.ino} ${stats.birthtimeNs}` : undefined;
  } catch {
    return undefined;
  }
}
