import { captureFrames } from '../../child/process/frames';
import type { Message } from '../../protocol/events';
import { Traces } from './traces';

type Sandbox = typeof globalThis;

/** These draw as they load only to name private keys, which may well be the same in every fork. */
const HARMLESS_DRAW =
  /[\\/]node_modules[\\/](react(-dom|-test-renderer|-native)?|core-js(-pure)?|zone\.js|rxjs)[\\/]/;
/** All that a load may say to the parent and still be repeated by forking alone. */
const ROUTINE =
  /^(file-start|loaded|resolved|unset-variable|log|print|warning|node-warning|transform|flush|select)$/;
const ATTEMPT = 'JEST_ISOLATED_ATTEMPT';

/** Watches a file load, to learn whether forks can go on from there as if each had loaded it. */
export class LoadWatch {
  /** Whether its forks are right only for this attempt. */
  readsAttempt = false;

  readonly #traces = new Traces();
  readonly #undo: (() => void)[] = [];

  onMessage({ type }: Message): void {
    if (type === 'once') this.#traces.note('calls once()');
    else if (type === 'subprocess') this.#traces.note('runs a subprocess');
    else if (!ROUTINE.test(type)) this.#traces.note('does more than declare tests');
  }

  onSandbox(sandbox: Sandbox): void {
    const own = sandbox.process;
    // V8 keeps these outside the event loop, where nothing else shows them.
    for (const realm of [globalThis, sandbox] as unknown as Record<string, object | undefined>[]) {
      this.#traces.watch(realm.Atomics, 'waitAsync', () => 'calls Atomics.waitAsync');
      for (const name of ['compile', 'instantiate', 'compileStreaming', 'instantiateStreaming'])
        this.#traces.watch(realm.WebAssembly, name, () => `calls WebAssembly.${name}`);
    }
    for (const it of new Set([process, own ?? process])) {
      this.#watchReads(it, 'pid', () => this.#traces.note('reads process.pid'));
      this.#watchReads(it, 'ppid', () => this.#traces.note('reads process.ppid'));
    }
    if (own && own !== process)
      this.#watchReads(own.env, ATTEMPT, () => (this.readsAttempt = true));
    else this.readsAttempt = true;
  }

  onDraw(): void {
    const file = captureFrames()[0]?.file ?? '';
    if (!HARMLESS_DRAW.test(file)) this.#traces.note('draws a random number');
  }

  /** Gives the first reason not to fork here, if there is one. */
  finish(): string | undefined {
    for (const undo of this.#undo.splice(0)) undo();
    return this.#traces.finish();
  }

  #watchReads(object: object, key: string, onRead: () => void): void {
    const property = Reflect.getOwnPropertyDescriptor(object, key);
    if (!property) return;
    const value: unknown = Reflect.get(object, key);
    const get = (): unknown => (onRead(), value);
    const set = (given: unknown): void => {
      onRead();
      Reflect.defineProperty(object, key, { ...property, value: given });
    };
    Reflect.defineProperty(object, key, { get, set });
    this.#undo.push(() => {
      if (Reflect.getOwnPropertyDescriptor(object, key)?.get === get)
        Reflect.defineProperty(object, key, property);
      else onRead();
    });
  }
}
