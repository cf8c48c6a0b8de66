// An `afterEach` hook may check something that late work writes to, such as a list of errors. In stock Jest, that hook
// runs again after the next test, and fails then. So a hook runs again after a wait in which its variables have changed.
import type { Circus } from '@jest/types';
import { timers } from '../../system/unmocked';
import { withoutMocks } from '../process/mocks';
import type * as Variables from '../process/variables';

const { toString } = Function.prototype as { toString: (this: unknown) => string };

interface Ran {
  hook: Circus.Hook;
  hasAsserted: boolean;
}

/** Keeps the `afterEach` hooks that the last test has passed, for as long as their blocks last. */
export class HookChecks {
  readonly #sandbox: typeof globalThis;
  readonly #countAssertions: () => number;
  #ran: Ran[] = [];
  #assertionsBefore = 0;

  constructor(sandbox: typeof globalThis, countAssertions: () => number) {
    this.#sandbox = sandbox;
    this.#countAssertions = countAssertions;
  }

  onEvent(event: Circus.Event): void {
    if (event.name === 'test_started') this.#ran = [];
    if (event.name === 'run_describe_finish')
      this.#ran = this.#ran.filter(({ hook }) => hook.parent !== event.describeBlock);
    if (!('hook' in event) || event.hook.type !== 'afterEach') return;
    if (event.name === 'hook_start') this.#assertionsBefore = this.#countAssertions();
    if (event.name === 'hook_success')
      this.#ran.push({
        hook: event.hook,
        hasAsserted: this.#countAssertions() > this.#assertionsBefore,
      });
  }

  /** Notes what each hook's variables hold. Returns a function that lists the hooks whose variables have changed since. */
  watch(hasWork: () => boolean): () => Circus.Hook[] {
    const hooks = this.#ran.filter(isCheck).map(({ hook }) => hook);
    if (hooks.length === 0 || !hasWork()) return () => [];
    const read = (): string[] =>
      withoutMocks(() => {
        const { digestVariables } = module.require('../process/variables') as typeof Variables;
        return hooks.map(({ fn }) => digestVariables(fn, this.#sandbox));
      });
    const before = read();
    return () => {
      const after = read();
      return hooks.filter((_, place) => after[place] !== before[place]);
    };
  }
}

/** Calls a hook as circus would. Passes `fail` an error if the hook fails or takes more than `timeout` milliseconds. */
export async function callHook(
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

/** Whether a hook can fail a test on purpose. A hook that takes a snapshot is left out, since a repeat would write one more. */
function isCheck({ hook, hasAsserted }: Ran): boolean {
  const source = toString.call(hook.fn);
  return (hasAsserted || /\b(throw|assert|expect)/.test(source)) && !source.includes('Snapshot');
}
