import type { Circus } from '@jest/types';
import { isMock } from '../../shared/jest/internals';
import { watchProperty } from '../../shared/system/patch';
import type { Assertions } from '../exits/assertions';
import type { HookChecks } from './hook-checks';
import { CONSOLE_METHODS, type ConsoleMethod as Method, readConsole } from './sandbox-watches';

/**
 * Stands in for a check of the console that hooks keep around each test, as jest-fail-on-console
 * does. In stock Jest, late work meets the check of the next test. In a wait, no hook has installed one.
 */
export class ConsoleChecks {
  readonly #sandbox: typeof globalThis;
  readonly #assertions: Assertions;
  readonly #hooks: HookChecks;
  #beforeHooks: (Method | undefined)[] = [];

  /** The implementations that spies had during the last test, which `mockRestore` has removed since. */
  #implementations: (Method | undefined)[] = [];
  #afterTest: (Method | undefined)[] = [];
  #assertionsInTest = 0;
  #hasAfterEachAsserted = false;

  constructor(sandbox: typeof globalThis, assertions: Assertions, hooks: HookChecks) {
    this.#hooks = hooks;
    this.#sandbox = sandbox;
    this.#assertions = assertions;
  }

  onEvent(event: Circus.Event): void {
    const { name } = event;
    if (name === 'test_started') {
      this.#beforeHooks = readConsole(this.#sandbox);
      this.#hasAfterEachAsserted = false;
    }
    if (name === 'test_fn_start')
      this.#implementations = this.#hooks.methods.map((it) => it?.getMockImplementation?.());
    if (name === 'test_fn_success') {
      this.#afterTest = readConsole(this.#sandbox);
      this.#assertionsInTest = this.#assertions.count;
    }
    if (name === 'test_fn_failure') this.#assertionsInTest = Infinity;
    if (name === 'hook_success' && event.hook.type === 'afterEach')
      this.#hasAfterEachAsserted = this.#assertions.count > this.#assertionsInTest;
  }

  /** Watches the calls during a wait, and passes `fail` an error for each that a check would have met. Returns the watch's end. */
  watch(fail: (error: unknown) => void): () => void {
    const console = Object(this.#sandbox.console) as object;
    const afterHooks = readConsole(this.#sandbox);
    const ends = CONSOLE_METHODS.map((name, place) => {
      const inTest = this.#hooks.methods[place];
      const isRemoved = inTest === this.#afterTest[place] && inTest !== afterHooks[place];
      const isFromHook = Boolean(inTest) && (isRemoved || inTest !== this.#beforeHooks[place]);
      const isChecked = inTest && isMock(inTest) ? this.#isChecked(inTest) : isFromHook;
      const onCall = (method: Method, self: unknown, args: unknown[]): unknown => {
        if (isChecked) fail(new this.#sandbox.Error(explain(name, args)));
        // A spy that only silences the console fails nothing, and one that throws fails the late work.
        const spy = isFromHook && !isChecked && this.#implementations[place];
        return Reflect.apply(spy || method, self, args);
      };
      if (!isChecked && !isFromHook) return () => {};
      return watchProperty(console, name, (method) =>
        typeof method === 'function' ? new Proxy(method as Method, { apply: onCall }) : method,
      );
    });
    return () => ends.forEach((end) => end());
  }

  /** Names the methods whose spies a wait does not stand in for, since no hook is known to check them. */
  findUnchecked(): string[] {
    const isUnchecked = (it?: Method): boolean => Boolean(it && isMock(it) && !this.#isChecked(it));
    return CONSOLE_METHODS.filter((_, place) => isUnchecked(this.#hooks.methods[place]));
  }

  #isChecked(spy: Method): boolean {
    return this.#hooks.checksSpy(spy) ?? this.#hasAfterEachAsserted;
  }
}

function explain(name: string, [first]: unknown[]): string {
  const text = typeof first === 'string' ? `: ${first}` : '.';
  return `Unawaited work called console.${name}, which this file's hooks check during each test${text}`;
}
