import type { Circus } from '@jest/types';
import { isBlockHook } from '../../shared/protocol/events';
import type { JobFile, SelectedTest } from '../../shared/protocol/job';
import { isGeneratorObject } from '../../shared/system/unmocked';
import type { Origin, Origins } from '../process/origins';

type Test = Circus.TestEntry;

/** Makes each test the origin of the work that its body and its `…Each` hooks start. */
export class TestOrigins {
  readonly #origins: Origins;
  readonly #file: JobFile;
  readonly #selected: ReadonlyMap<Test, SelectedTest>;
  readonly #latest = new Map<Test, Origin>();
  readonly #tests = new Map<Origin | undefined, Test>();
  #sequential?: Test;
  #unwrap?: () => void;

  constructor(origins: Origins, file: JobFile, selected: ReadonlyMap<Test, SelectedTest>) {
    this.#origins = origins;
    this.#file = file;
    this.#selected = selected;
    origins.start();
    // Concurrent tests are wrapped up front, since Jest 29 calls their bodies before it sends any event for them.
    for (const test of selected.keys()) if (test.concurrent) test.fn = this.#wrap(test, test.fn);
  }

  of(test: Test): Origin {
    const id = this.#selected.get(test)?.id ?? -1;
    const origin = this.#latest.get(test) ?? { kind: 'test', file: this.#file, id };
    this.#latest.set(test, origin);
    this.#tests.set(origin, test);
    return origin;
  }

  testOf(origin: Origin | undefined): Test | undefined {
    return this.#tests.get(origin);
  }

  onEvent(event: Circus.Event): void {
    switch (event.name) {
      case 'test_started':
        return void (this.#sequential = event.test.concurrent ? undefined : event.test);
      case 'test_retry':
        return void this.#latest.delete(event.test);
      case 'test_fn_start':
        return this.#wrapForOneCall(event.test);
      case 'hook_start':
        return isBlockHook(event.hook.type) ? undefined : this.#wrapForOneCall(event.hook);
      case 'hook_success':
      case 'hook_failure':
      case 'test_fn_success':
      case 'test_fn_failure':
      case 'test_done':
        return this.#unwrap?.();
    }
  }

  /**
   * Wraps a test's or hook's body only while it runs, so that a custom
   * environment still sees the original function afterwards.
   */
  #wrapForOneCall(step: Test | Circus.Hook): void {
    if (!this.#sequential) return;
    const { fn } = step;
    step.fn = this.#wrap(this.#sequential, fn);
    this.#unwrap = (): void => void ((step.fn = fn), (this.#unwrap = undefined));
  }

  #wrap<F extends object>(test: Test, body: F): F {
    return new Proxy(body, {
      apply: (target, self, args): unknown => {
        const call = (): unknown => Reflect.apply(target as () => unknown, self, args);
        const result = this.#origins.run(this.of(test), call);
        if (!isGeneratorObject(result)) return result;
        for (const name of ['next', 'throw'])
          Reflect.set(result, name, this.#wrap(test, Reflect.get(result, name) as object));
        return result;
      },
    });
  }
}
