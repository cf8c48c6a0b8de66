import threads from 'node:worker_threads';
import { TEMPLATE_FLAGS } from '../messages';

/** Tests pass `execArgv` on to subprocesses and threads, and a thread refuses V8's flags. */
export function hideTemplateFlags(): void {
  process.execArgv.splice(-TEMPLATE_FLAGS.length);
  const execArgv = [...process.execArgv];
  threads.Worker = new Proxy(threads.Worker, {
    construct(Worker, [file, options]: [string, threads.WorkerOptions?], newTarget): object {
      try {
        return Reflect.construct(
          Worker,
          [file, { ...options, execArgv: options?.execArgv ?? execArgv }],
          newTarget,
        ) as object;
      } catch (error) {
        // The user's own flags for V8 can only be inherited.
        if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
        return Reflect.construct(Worker, [file, options], newTarget) as object;
      }
    },
  });
}
