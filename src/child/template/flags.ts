import v8 from 'node:v8';
import vm from 'node:vm';
import threads from 'node:worker_threads';
import { TEMPLATE_FLAGS } from '../../shared/protocol/fork';
import { findNodeFlag } from '../../shared/system/node-flags';
import { makeSpy, putSpy } from './spies';

/**
 * Has V8 wait about fifteen times as long before it optimizes a function, and longer for a regular expression. A fork optimizes on its main
 * thread, in the middle of a test, and seldom lives long enough to gain from it.
 */
export function postponeOptimizing(): void {
  if (findNodeFlag(/interrupt-budget|invocation-count|tier-up|freeze-flags/)) return;
  v8.setFlagsFromString('--regexp-tier-up-ticks=100');
  v8.setFlagsFromString(
    process.version.startsWith('v20.')
      ? '--interrupt-budget=1000000'
      : '--invocation-count-for-maglev=6000 --invocation-count-for-turbofan=45000',
  );
}

/** Hides the template's V8 flags from `execArgv`. Tests pass `execArgv` on, and a `Worker` would throw on those flags. */
export function hideTemplateFlags(): void {
  process.execArgv.splice(-TEMPLATE_FLAGS.length);
  const execArgv = [...process.execArgv];
  const spy = makeSpy(threads.Worker, {
    construct(Worker, [file, options]: [string, threads.WorkerOptions?], newTarget): object {
      try {
        return Reflect.construct(
          Worker,
          [file, { ...options, execArgv: options?.execArgv ?? execArgv }],
          newTarget,
        ) as object;
      } catch (error) {
        // If the user's own V8 flags make the `Worker` throw, it is created
        // again without `execArgv`, so that it inherits the flags.
        if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_INVALID_EXEC_ARGV') throw error;
        return Reflect.construct(Worker, [file, options], newTarget) as object;
      }
    },
  });
  putSpy(threads, 'Worker', spy);
}

type Collect = (options: { type: 'minor' }) => void;

const gc = (globalThis.gc as Collect | undefined) ?? borrowCollector();

/** Empties V8's young generation, which each fork would otherwise copy for itself. */
export function settleHeap(): void {
  // Garbage is collected twice to empty V8's young generation, which an object leaves the second time that it survives.
  gc({ type: 'minor' });
  gc({ type: 'minor' });
}

function borrowCollector(): Collect {
  v8.setFlagsFromString('--expose-gc');
  const collect = vm.runInNewContext('gc') as Collect;
  v8.setFlagsFromString('--no-expose-gc');
  return collect;
}
