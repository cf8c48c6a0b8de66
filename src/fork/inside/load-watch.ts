import crypto from 'node:crypto';
import type { Message } from '../../protocol/events';
import { fsBinding } from '../../system/unmocked';
import { findCallers, findCulprit, reasonFor } from './callers';
import { importsPid } from './process-module';
import { Spies } from './spies';
import { Traces } from './traces';

type Sandbox = typeof globalThis;

const PIDS = ['pid', 'ppid'];
/** All that a load may say to the parent and still be repeated by forking alone. */
const ROUTINE =
  /^(file-start|loaded|resolved|unset-variable|log|print|warning|node-warning|transform|flush|select)$/;

/** Watches code load, to learn whether forks can go on from there as if each had loaded it. */
export class LoadWatch {
  /** Whether the code has used the variable for the attempt or the one for the group. */
  usesIdentity = false;

  readonly #isAccepted: (callers: string[]) => boolean;
  readonly #traces = new Traces((effect, file) => this.#note(effect, file));
  readonly #spies = new Spies();
  /** A fork changes these properties, so their spies are taken off at each pause. */
  readonly #pidSpies = new Spies();
  readonly #processes = new Set([process]);
  #isPaused = false;
  #reason?: string;

  /** `isAccepted` tells whether forks may share the values that these modules take. */
  constructor(isAccepted: (callers: string[]) => boolean) {
    this.#isAccepted = isAccepted;
    // Node and libraries keep pools of random bytes, from which every fork would take the same.
    const prototypes = [crypto.ECDH, crypto.DiffieHellman, crypto.DiffieHellmanGroup].map(
      (it) => it.prototype as object,
    );
    for (const owner of [
      crypto,
      Object.getPrototypeOf(crypto.webcrypto) as object,
      ...prototypes,
    ]) {
      for (const name of Object.getOwnPropertyNames(owner))
        if (/random|^generate|^p?rng$/i.test(name))
          this.#spies.onCall(owner, name, () => this.onDraw('draws random bytes'));
    }
    for (const name of ['open', 'openFileHandle', 'readFileUtf8']) {
      this.#spies.onCall(fsBinding, name, ([file]) => {
        if (/^\/dev\/u?random$/.test(String(file))) this.onDraw('draws random bytes');
        else if (/^\/proc\/self\/stat/.test(String(file))) this.#onPid('reads its pid');
      });
    }
    this.#traces.watchRealm(globalThis as never);
    this.#watchPids();
  }

  onMessage({ type }: Message): void {
    if (type === 'once') this.#note('calls once()');
    else if (type === 'subprocess') this.#note('runs a subprocess');
    else if (!ROUTINE.test(type)) this.#note('does more than declare tests');
  }

  onSandbox(sandbox: Sandbox): void {
    this.#traces.watchRealm(sandbox as never);
    const own = sandbox.process as NodeJS.Process | undefined;
    // Only the variables of a sandbox's own `process` are watched.
    if (!own || own === process) return void (this.usesIdentity = true);
    this.#pidSpies.remove();
    // Jest has copied the spies along with `process`.
    for (const key of PIDS) {
      const property = Reflect.getOwnPropertyDescriptor(process, key);
      if (property && Reflect.getOwnPropertyDescriptor(own, key)?.get)
        Reflect.defineProperty(own, key, property);
    }
    this.#processes.add(own);
    this.#watchPids();
  }

  onVariable(name: string): void {
    if (!this.#isPaused) this.usesIdentity ||= /^JEST_ISOLATED_(ATTEMPT|GROUP)$/.test(name);
  }

  onModule(file: string, code: string): void {
    if (importsPid(code) && !this.#isAccepted([file])) this.#note('imports process.pid', file);
  }

  onDraw(effect: string): void {
    if (this.#isPaused || this.#reason) return;
    const callers = findCallers();
    if (!this.#isAccepted(callers)) this.#note(effect);
  }

  /** Gives the first reason not to fork here, if there is one. Nothing is noted until `resume`. */
  pause(): string | undefined {
    this.#pidSpies.remove();
    if (!this.#reason) this.#traces.check();
    this.#isPaused = true;
    return this.#reason;
  }

  /** The same watch must go on, because modules that have loaded may keep its spies. */
  resume(): void {
    this.#traces.restart();
    this.#watchPids();
    this.#isPaused = false;
  }

  stop(): void {
    this.#isPaused = true;
    this.#pidSpies.remove();
    this.#spies.remove();
    this.#traces.stop();
  }

  #watchPids(): void {
    for (const owner of this.#processes) {
      for (const key of PIDS)
        this.#pidSpies.onUse(owner, key, () => this.#onPid(`reads process.${key}`));
    }
  }

  /** Jest itself reads the pid only to copy `process`, for a sandbox or for `import`. */
  #onPid(effect: string): void {
    if (this.#isPaused || this.#reason) return;
    const callers = findCallers();
    const file = findCulprit(callers);
    if (file && !this.#isAccepted(callers)) this.#note(effect, file);
  }

  #note(effect: string, file?: string): void {
    if (this.#isPaused || this.#reason) return;
    this.#reason = reasonFor(effect, file);
  }
}
