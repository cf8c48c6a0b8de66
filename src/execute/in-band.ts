import { writeSync } from 'node:fs';
import { watchHandles } from '../child/process/handles';
import { runJob } from '../child/run-job';
import { warn } from '../shared/jest/warn';
import type { Link } from '../shared/protocol/events';
import { failRun } from '../shared/system/exit-code';
import { applyVariables } from '../shared/system/variables';
import type { Executor } from './job';
import { toMessage } from './message';
import { Recorder } from './recorder';
import type { Resources } from './resources';
import type { SharedWorkers } from './shared-worker';

/** Runs jobs in Jest's own process, where nothing can stop a test that blocks. */
export function inBand(resources: Resources, workers: SharedWorkers): Executor {
  return {
    isolates: false,
    describe: () => "Jest's own process",
    async run(job, slot, observer) {
      // The timers with which this process watches a worker's exit would count as the tests' late work.
      await workers.ended();
      const recorder = new Recorder(job, observer, resources);
      const { signal } = resources.guard;
      if (signal)
        return recorder.finish({ death: { cause: { kind: 'interrupted', signal }, frames: [] } });
      const message = toMessage(job, slot, 'in band', resources);
      const link = { emit: recorder.record, ask: recorder.answer } as Link;

      // A test that exits Jest's process fails the run. Stock Jest would report nothing, and succeed after `process.exit(0)`.
      const onExit = (code: number): void => {
        const where = recorder.running().join(', ') || recorder.part.file.path;
        writeSync(2, `\njest-isolated: Jest's own process exited with code ${code} in ${where}.\n`);
        failRun(code);
      };
      const restoreVariables = applyVariables(process.env, message.identity);
      process.on('exit', onExit);
      resources.guard.stopListening();
      try {
        await runJob(message, { link, opened: watchHandles() });
      } finally {
        resources.guard.listen();
        process.off('exit', onExit);
        restoreVariables();
      }
      const { tree, selection } = recorder.selected ?? {};
      if (selection?.isSplit && tree?.leaves && recorder.ending.handles.length > 0) {
        warn(
          `Loading ${recorder.part.file.name} left something open in Jest's own process, where the hooks of its ` +
            'marked tests do not run. Add the @jest-isolated docblock to it, or drop --runInBand.',
        );
      }
      return recorder.finish({});
    },
  };
}
