// A test may hand a job to a timer or interval of a fixture, such as a rate limiter's, and that job may need many ticks. Such
// a timer counts as the test's work while the test has a pending promise, or the timer's variables are not
// known to be as the test found them.
import { promiseHooks } from 'node:v8';
import { callbackOf } from '../../shared/system/internals';
import type { CircusLoad } from '../load/load';
import { isOver, type Tracked } from '../process/work';
import { type VariableWatch, watchVariables } from './variable-watch';

interface Watched {
  variables: VariableWatch;
  /** The timer's number of ticks when its variables were last read. It is absent if a test has run since. */
  runs?: number;
  hasChanged?: boolean;
}

const createHook = promiseHooks.createHook.bind(promiseHooks);
/** The most timers whose variables are read. Any further timer counts as having a job. */
const MOST_TIMERS = 100;

/** Finds the timers of fixtures that still have a job from a test. */
export class TimerJobs {
  readonly #load: CircusLoad;
  readonly #watched = new Map<Tracked, Watched>();
  #pendingPromises = 0;
  #stopCounting?: () => void;

  constructor(load: CircusLoad) {
    this.#load = load;
  }

  /** Starts to watch the fixtures' timers. Call this before each test. */
  watch(timers: readonly Tracked[]): void {
    for (const watched of this.#watched.values()) watched.runs = undefined;
    for (const timer of timers.filter((it) => !this.#watched.has(it))) {
      const callback = callbackOf(timer.resource.deref()) as object;
      if (this.#watched.size >= MOST_TIMERS) timer.hasJob = true;
      else this.#watched.set(timer, { variables: watchVariables(callback, this.#load.sandbox) });
      this.#stopCounting ??= this.#countPromises();
    }
  }

  /** Brings each timer's `hasJob` up to date. Call this only between tests. */
  update(): void {
    for (const [timer, watched] of this.#watched) {
      // Once the variables are as they were, only another test can give the timer a job.
      const mayDiffer =
        watched.runs === undefined || (watched.hasChanged && watched.runs !== timer.runs);
      const { variables } = watched;
      if (isOver(timer)) this.#watched.delete(timer);
      else if (mayDiffer)
        watched.hasChanged = variables.hasHidden || variables.findChanged().length > 0;
      watched.runs = timer.runs;
      timer.hasJob = watched.hasChanged || this.#pendingPromises > 0;
    }
  }

  stop(): void {
    this.#stopCounting?.();
  }

  #countPromises(): () => void {
    const pending = new WeakSet<object>();
    return createHook({
      init: (promise) => {
        if (this.#load.origins.current?.kind !== 'test') return;
        pending.add(promise);
        this.#pendingPromises++;
      },
      settled: (promise) => void (pending.delete(promise) && this.#pendingPromises--),
    }) as () => void;
  }
}
