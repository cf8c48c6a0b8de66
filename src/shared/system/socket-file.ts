import { tryOr } from './fallback';
import { lstatSync, withRealFs } from './unmocked';

/** Returns a unique id for the file of a Unix socket, or `undefined` for any other file or a link. */
export function identifySocket(path: string): string | undefined {
  const stats = tryOr(undefined, () => withRealFs(() => lstatSync(path, { bigint: true })));
  return stats?.isSocket() ? `${stats.dev} ${stats.ino} ${stats.birthtimeNs}` : undefined;
}
