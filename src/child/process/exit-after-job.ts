import { timers } from '../../system/unmocked';
import { channel, exitProcess } from './channel';

/** The milliseconds after its job at which a process with an addon exits, even if a handle holds it open. */
const DRAIN_LIMIT = 100;

/**
 * Ends a fresh process once its job is done. Node runs an addon's cleanup hooks and finalizers only when
 * the event loop is empty, as in stock Jest, and a crash in them must not be missed.
 */
export function exitAfterJob(hasAddon: boolean): void {
  channel.emit({ type: 'exiting' });
  if (hasAddon) timers.setTimeout(() => exitProcess(0), DRAIN_LIMIT).unref();
  else exitProcess(0);
}
