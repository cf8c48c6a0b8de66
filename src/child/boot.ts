import type { Boot } from '../protocol/job';
import { channel, receive } from './process/channel';
import { CodeCache } from '../fast/code-cache';
import type * as Duties from './duties';
import { cacheOuterModules } from '../fast/outer-modules';
import { cacheSandboxModules } from '../fast/sandbox-modules';

/** Readies a new child process. Everything loaded from here on comes through the code cache. */
export function boot(): ReturnType<typeof Duties.takeUpDuties> {
  const settings = receive<Boot>();
  const cache = settings.code && new CodeCache(settings.code);
  if (cache) cacheOuterModules(cache);
  if (cache && settings.code?.inSandbox) cacheSandboxModules(cache);
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { takeUpDuties } = require('./duties') as typeof Duties;
  return takeUpDuties(settings, channel, cache);
}
