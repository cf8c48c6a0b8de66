// An `afterEach` hook may check something that late work writes to, such as a list of errors. In stock Jest, that hook
// runs again after the next test, and fails then. So a hook runs again after a wait if its variables have changed.
import type { Circus } from '@jest/types';
import type { Link } from '../../protocol/events';
import { timers } from '../../system/unmocked';
import type { Assertions } from './assertions';
import { watchVariables } from './variable-watch';

const { toString } = Function.prototype as { toString: (this: unknown) => string };
/** Matches the source of a hook that is likely to be a check. Any other hook counts only if it makes an assertion. */
const CHECKS = /throw|assert|expect|check|verif/i;

interface Parts {
  sandbox: typeof globalThis;
  assertions: Assertions;
  /** The milliseconds for a hook that has no timeout of its own. */
  hookTimeout: number;
}

interface Check {
  hook: Circus.Hook;
  /** The variables that the hook has changed itself. A repeat would not find those as the hook expects them. */
  own: string[];
  /** Whether the hook has left its variables and the working directory alone. If not, its clean-up could delete other files. */
  mayRepeat: boolean;
  findChanged?: () => string[];
}

interface Running {
  hook: Circus.Hook;
  /** The hook's own function, which `hook.fn` is not while the hook runs. */
  fn: unknown;
  /** The number of assertions before the hook. */
  assertions: number;
  findOwn?: () => string[];
}

/** Keeps the `afterEach` hooks that have checked the last test, for as long as their blocks last. */
export class HookChecks {
  readonly #link: Link;
  readonly #parts: Parts;
  #checks: Check[] = [];
  #running?: Running;

  constructor(link: Link, parts: Parts) {
    this.#link = link;
    this.#parts = parts;
  }

  /** Takes circus's next event. `mayWait` tells whether a gap is still to come. */
  onEvent(event: Circus.Event, mayWait: boolean): void {
    if (event.name === 'test_started') this.#checks = [];
    if (event.name === 'test_done') for (const check of this.#checks) this.#watch(check);
    if (event.name === 'run_describe_finish')
      this.#checks = this.#checks.filter(({ hook }) => hook.parent !== event.describeBlock);
    if (event.name === 'hook_start')
      this.#running =
        mayWait && event.hook.type === 'afterEach' ? this.#start(event.hook) : undefined;
    if (event.name !== 'hook_success' || !this.#running) return;
    const { hook, assertions, findOwn } = this.#running;
    if (!findOwn && this.#parts.assertions.count <= assertions) return;
    const own = findOwn?.();
    const mayRepeat = own?.length === 0 && !toString.call(this.#running.fn).includes('chdir');
    this.#checks.push({ hook, own: own ?? [], mayRepeat });
  }

  /** Repeats the hooks whose variables have changed since the last test, or since the last call. */
  async repeat(fail: (error: unknown) => void): Promise<void> {
    for (const check of this.#checks) {
      const { hook, own, findChanged } = check;
      const changed = findChanged?.().filter((it) => !own.includes(it)) ?? [];
      if (changed.length === 0) continue;
      if (!check.mayRepeat) {
        fail(
          `Unawaited work changed ${changed.join(', ')}, which an afterEach hook checks. That hook cannot safely run again, so have the test wait for its work.`,
        );
        this.#watch(check);
        continue;
      }
      const limit = hook.timeout || this.#parts.hookTimeout;
      const why = `An afterEach hook ran again and failed, after unawaited work had changed ${changed.join(', ')}.`;
      this.#link.emit({ type: 'waiting', limit });
      await callHook(hook, limit, (error) => [error, why].forEach(fail));
      this.#watch(check);
    }
  }

  #watch(check: Check): void {
    check.findChanged = watchVariables(check.hook.fn, this.#parts.sandbox);
  }

  #start(hook: Circus.Hook): Running | undefined {
    const source = toString.call(hook.fn);
    // A hook that takes a snapshot is left out, since a repeat would write one more.
    if (source.includes('Snapshot')) return undefined;
    const findOwn = CHECKS.test(source) ? watchVariables(hook.fn, this.#parts.sandbox) : undefined;
    return { hook, fn: hook.fn, assertions: this.#parts.assertions.count, findOwn };
  }
}

/** Calls a hook as circus would. Passes `fail` an error if the hook fails or takes more than `timeout` milliseconds. */
async function callHook(
  { fn }: Circus.Hook,
  timeout: number,
  fail: (error: unknown) => void,
): Promise<void> {
  const call = fn as (this: object, done?: (error?: unknown) => void) => unknown;
  const message = `An afterEach hook took more than ${timeout} ms to check what unawaited work had changed.`;
  let timer: NodeJS.Timeout | undefined;
  await new Promise<void>((resolve, reject) => {
    timer = timers.setTimeout(() => reject(new Error(message)), timeout);
    if (fn.length > 0) call.call({}, (error) => resolve(error ? fail(error) : undefined));
    else Promise.resolve(call.call({})).then(() => resolve(), reject);
  }).catch(fail);
  timers.clearTimeout(timer);
}
