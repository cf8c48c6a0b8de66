// An `afterEach` hook may check something that late work writes to, such as a list of errors. In stock Jest, that hook
// runs again after the next test, and fails then. So a wait must not change such a hook's variables unnoticed.
import type { Circus } from '@jest/types';
import { codeOf } from '../../shared/system/unmocked';
import type { Assertions } from '../exits/assertions';
import { type ConsoleMethod, readConsole } from './sandbox-watches';
import { type VariableWatch, watchVariables } from './variable-watch';

/** Matches the source of a hook that is likely to be a check. Any other hook counts only if it makes an assertion. */
const CHECKS = /throw|assert|expect|check|verif/i;
/** Matches the name in each call. A compiler may have put that name in brackets. */
const CALLED = /([\w$]+|\])(?=\s*\)?\s*(\?\.)?[(`])/g;
/** Matches the names of the calls that only compare values, or reset a mock or a list. */
const ONLY_COMPARES =
  /^(if|for|function|expect|to(?!Throw|\w*Snapshot)[A-Z]\w*|any|anything|\w+(Containing|Matching)|Error|stringify|join|splice|includes|querySelector(All)?|mock(Clear|Reset|Restore)|(clear|reset|restore)AllMocks|useRealTimers)$/;
/** Matches a list's method that is given an arrow function, whose own calls are then seen. */
const WITH_ARROW = /\.(filter|map|some|every|find|forEach)(?=\(\s*([\w$]+|\([^()]*\))\s*=>)/g;
/** Matches the syntax with which a hook may wait, or have a further effect each time that it runs. */
const GOES_FURTHER = /\b(async|resolves|rejects|yield|native code)\b|\+\+|--|[-+*/]=/;

/** Matches the paths in the methods that a hook calls. They more often close than check, so a further run judges them. */
const IN_METHOD = /^this\b/;

/** Matches the path of a call that only resets a mock. */
const RESET = /\.mock(Clear|Reset|Restore)$/;

interface Check {
  hook: Circus.Hook;
  /** The variables that the hook changes itself and does not check, such as a server that it closes. */
  own: string[];
  /** Whether the hook seems to check only the console, a check that every wait keeps up. */
  isOfConsole?: boolean;
  /** The mock functions that the hook is known to read. */
  mocks: unknown[];
  variables?: VariableWatch;
}

interface Running {
  hook: Circus.Hook;
  /** The hook's own function, which is wrapped while it runs. */
  fn: Circus.HookFn;
  /** The number of assertions before the hook. */
  assertions: number;
  variables?: VariableWatch;
}

/** Keeps the `afterEach` hooks that have checked the last test, for as long as their blocks last. */
export class HookChecks {
  readonly #sandbox: typeof globalThis;
  readonly #assertions: Assertions;
  #checks: Check[] = [];
  #running?: Running;
  /** The console's methods as the last test's body has found them. */
  methods: (ConsoleMethod | undefined)[] = [];

  constructor(sandbox: typeof globalThis, assertions: Assertions) {
    this.#sandbox = sandbox;
    this.#assertions = assertions;
  }

  /** Takes circus's next event. `mayWait` tells whether a gap is still to come. */
  onEvent(event: Circus.Event, mayWait: boolean): void {
    if (event.name === 'test_fn_start') this.methods = readConsole(this.#sandbox);
    // No `afterEach` hook runs for a concurrent test, so the checks of the test before it stay.
    if ('test' in event && event.test?.concurrent) return;
    if (event.name === 'test_started') this.#checks = [];
    if (event.name === 'test_done') for (const check of this.#checks) this.#watch(check);
    if (event.name === 'run_describe_finish')
      this.#checks = this.#checks.filter(({ hook }) => hook.parent !== event.describeBlock);
    if (event.name === 'hook_start')
      this.#running =
        mayWait && event.hook.type === 'afterEach' ? this.#start(event.hook) : undefined;
    if (event.name !== 'hook_success' || !this.#running) return;
    const { hook, fn, assertions, variables } = this.#running;
    const made = this.#assertions.count - assertions;
    if (!variables && made === 0) return;
    const own = variables?.findChanged().filter((it) => !variables.checked.has(it));
    const isOfConsole = variables && this.#isOfConsole(fn, variables, made);
    const mocks = [...(variables?.mocks ?? [])].flatMap(([path, it]) =>
      RESET.test(path) ? [] : [it],
    );
    this.#checks.push({ hook, own: own ?? [], isOfConsole, mocks });
  }

  /** Whether a hook has checked something that the hooks may have stopped recording since. */
  get mayBeDeaf(): boolean {
    return this.#checks.some(({ isOfConsole }) => !isOfConsole);
  }

  /** Tells whether a hook checks a spy on the console, if that is known. */
  checksSpy(spy: unknown): boolean | undefined {
    if (this.#checks.some(({ mocks }) => mocks.includes(spy))) return true;
    return this.#checks.length > 0 && !this.mayBeDeaf ? false : undefined;
  }

  /** Passes `fail` an error for each check that a wait's work would have failed. Call this after each wait. */
  judge(fail: (error: unknown) => void): void {
    for (const check of this.#checks) {
      const { hook, own, variables } = check;
      const changed = variables?.findChanged().filter((it) => !own.includes(it)) ?? [];
      if (changed.length === 0) continue;
      const names = changed.filter((path) => !changed.some((it) => path.startsWith(`${it}.`)));
      // The error has the stack of the hook's declaration, so that the failure shows the hook.
      const explain = (outcome: string): Error => {
        const message = `Unawaited work changed ${names.join(', ')}, which an afterEach hook checks. ${outcome}`;
        const frames = String(hook.asyncError.stack).replace(/^.*/, '');
        return Object.assign(new this.#sandbox.Error(message), {
          stack: `Error: ${message}${frames}`,
        });
      };
      if (isSafeToRepeat(hook.fn)) {
        try {
          (hook.fn as (this: object) => void).call({});
        } catch (error) {
          [error, explain('That hook ran again and failed.')].forEach(fail);
        }
      } else if (!names.every((it) => IN_METHOD.test(it)))
        fail(explain('That hook cannot safely run again, so have the test wait for its work.'));
      this.#watch(check);
    }
  }

  #watch(check: Check): void {
    check.variables = watchVariables(check.hook.fn, this.#sandbox);
  }

  #start(hook: Circus.Hook): Running {
    const isCheck = CHECKS.test(codeOf(hook.fn));
    const variables = isCheck ? watchVariables(hook.fn, this.#sandbox) : undefined;
    return { hook, fn: hook.fn, assertions: this.#assertions.count, variables };
  }

  /** A hook checks the console with a helper, as jest-fail-on-console does, or with one assertion for each of its spies. */
  #isOfConsole(fn: Circus.HookFn, variables: VariableWatch, assertions: number): boolean {
    const { checked, mocks, mayFail } = variables;
    if (assertions === 0) return !mayFail && /\bconsole\b/.test(codeOf(fn));
    const isSpy = (path: string): boolean =>
      mocks.has(path) && this.methods.includes(mocks.get(path) as never);
    return assertions === checked.size && [...checked].every(isSpy) && isSafeToRepeat(fn);
  }
}

/** Whether a hook is known to do nothing but check. Any other hook could delete the wrong files if it ran with no test. */
export function isSafeToRepeat(hook: Circus.HookFn): boolean {
  const code = codeOf(hook);
  const called = code.replace(WITH_ARROW, '.').match(CALLED) ?? [];
  return (
    hook.length === 0 && !GOES_FURTHER.test(code) && called.every((it) => ONLY_COMPARES.test(it))
  );
}
