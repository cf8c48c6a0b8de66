// The entry file of an early template. Each of its forks goes on from here to run one job.
import { boot } from '../../child/boot';
import { channel, exitProcess, receive } from '../../child/process/channel';
import type { JobMessage } from '../../protocol/job';
import type * as Exit from './exit';
import { hideTemplateFlags } from './flags';
import type * as Lineages from './lineage';

function serve(): () => Promise<void> {
  (module.require('./exit') as typeof Exit).replaceExits();
  const lineage = new (module.require('./lineage') as typeof Lineages).Lineage();
  hideTemplateFlags();
  const { runJob, fast } = boot(lineage.link, lineage.onSandbox);
  for (const file of receive<string[]>()) module.require(file);
  return () => runJob(lineage.serveEarly(fast) satisfies JobMessage);
}

function refuse(error: unknown): never {
  const [message] = String((error as Error).message).split('\n');
  channel.emit({ type: 'no-template', reason: `no template could be made (${message})` });
  return exitProcess(1);
}

try {
  const run = serve();
  // By then the code cache has closed its files.
  setImmediate(() => {
    let running: Promise<void>;
    try {
      running = run();
    } catch (error) {
      refuse(error);
    }
    process.once('beforeExit', () => (channel.emit({ type: 'drained' }), exitProcess()));
    void running.then(() => (channel.emit({ type: 'exiting' }), exitProcess(0)));
  });
} catch (error) {
  refuse(error);
}
