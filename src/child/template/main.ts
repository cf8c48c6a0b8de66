// This is the entry file of an early template. Each fork of the template goes on from here to run one job.
import { boot } from '../boot';
import { channel, exitProcess } from '../process/channel';
import { exitAfterJob } from '../process/exit-after-job';
import { hideTemplateFlags, postponeOptimizing } from './flags';
import type * as Server from './fork-server';

const run = orRefuse(() => {
  const server = new (module.require('./fork-server') as typeof Server).ForkServer();
  hideTemplateFlags();
  postponeOptimizing();
  const { runJob, hasAddon, fast } = boot(server.link, server.watcher);
  return (): void => exitAfterJob(runJob(server.serveEarly(fast?.cache)), hasAddon, exitProcess);
});
// Forking starts on the next event loop turn, once the code cache has closed its files.
setImmediate(orRefuse, run);

function orRefuse<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    const [message] = String((error as Error).message).split('\n');
    const reason = `no template could be made (${message})`;
    channel.emit({ type: 'no-template', stage: 'early', scope: 'set-up', reason });
    return exitProcess(1);
  }
}
