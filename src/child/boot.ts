import type { Link } from '../shared/protocol/events';
import type { Boot } from '../shared/protocol/job';
import { type FastChild, speedUpChild } from './fast/fast-child';
import type * as Methods from './methods';
import { channel, receive } from './process/channel';
import type { ChildContext } from './run-job';

/** Prepares a new child process. All that the child loads from here on comes through the code cache. */
export function boot(
  link: Link = channel,
  watcher?: ChildContext['watcher'],
): Methods.Methods & { fast?: FastChild } {
  const settings = receive<Boot>();
  for (const name of settings.removed ?? []) delete process.env[name];
  const fast = settings.fast && speedUpChild(settings.fast);
  const { serve } = module.require('./methods') as typeof Methods;
  return { ...serve(settings, { link, fast, watcher }), fast };
}
