import { timers } from '../../shared/system/unmocked';
import { channel, exitProcess } from './channel';

/** The milliseconds after its job at which a process with an addon exits, even if a handle holds it open. */
const DRAIN_LIMIT = 100;

/**
 * Ends a fresh process after its job. With an addon, the event loop is first left to empty, since only
 * then does Node run the addon's cleanup hooks, in which a crash must not be missed.
 * `end` runs if the job can never finish.
 */
export function exitAfterJob(job: Promise<void>, hasAddon: () => boolean, end?: () => void): void {
  // The channel does not keep Node alive, so `beforeExit` during a job means that an awaited promise can never settle.
  const onDrained = (): void => (channel.emit({ type: 'drained' }), end?.());
  process.once('beforeExit', onDrained);
  void job.then(() => {
    process.off('beforeExit', onDrained);
    channel.emit({ type: 'exiting' });
    if (hasAddon()) timers.setTimeout(() => exitProcess(0), DRAIN_LIMIT).unref();
    else exitProcess(0);
  });
}
