import fs from 'node:fs';
import { withRealFs } from './unmocked';

const { lstatSync } = fs;

/** Gives a text that no other file shares, if the path names a Unix socket. A link is not followed. */
export function identifySocket(path: string): string | undefined {
  try {
    const stats = withRealFs(() => lstatSync(path, { bigint: true }));
    return stats.isSocket() ? `${stats.dev} ${stats.ino} ${stats.birthtimeNs}` : undefined;
  } catch {
    return undefined;
  }
}
