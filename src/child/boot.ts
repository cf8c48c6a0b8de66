import { speedUpChild } from '../fast';
import type { Boot, WorkerMethods } from '../protocol/job';
import type * as Methods from './methods';
import { channel, receive } from './process/channel';

/** Readies a new child process. Everything loaded from here on comes through the code cache. */
export function boot(): WorkerMethods {
  const settings = receive<Boot>();
  const fast = speedUpChild(settings);
  return (module.require('./methods') as typeof Methods).serve(settings, channel, fast);
}
