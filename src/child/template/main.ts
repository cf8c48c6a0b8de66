// This is the entry file of an early template. Each fork of the template goes on from here to run one job.
import type { JobMessage } from '../../shared/protocol/job';
import { boot } from '../boot';
import { channel, exitProcess, receive } from '../process/channel';
import { exitAfterJob } from '../process/exit-after-job';
import { hideTemplateFlags, postponeOptimizing } from './flags';
import type * as Server from './fork-server';

/**
 * Prepares an early template.
 * The returned function forks on request, and in each fork runs a job and tells if it loaded an addon.
 */
function serve(): () => Promise<boolean> {
  const server = new (module.require('./fork-server') as typeof Server).ForkServer();
  hideTemplateFlags();
  postponeOptimizing();
  const { runJob, hasAddon, fast } = boot(server.link, server.watcher);
  for (const file of receive<string[]>()) module.require(file);
  return () => runJob(server.serveEarly(fast) satisfies JobMessage).then(hasAddon);
}

function refuse(error: unknown): never {
  const [message] = String((error as Error).message).split('\n');
  const reason = `no template could be made (${message})`;
  channel.emit({ type: 'no-template', stage: 'early', scope: 'set-up', reason });
  return exitProcess(1);
}

try {
  const run = serve();
  // Forking starts on the next event loop turn, once the code cache has closed its files.
  setImmediate(() => {
    let running: Promise<boolean>;
    try {
      running = run();
    } catch (error) {
      refuse(error);
    }
    const onDrained = (): never => (channel.emit({ type: 'drained' }), exitProcess());
    process.once('beforeExit', onDrained);
    void running.then((hasAddon) => {
      process.off('beforeExit', onDrained);
      exitAfterJob(hasAddon);
    });
  });
} catch (error) {
  refuse(error);
}
