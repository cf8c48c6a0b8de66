import crypto from 'node:crypto';
import type { Message } from '../../protocol/events';
import { fsBinding } from '../../system/unmocked';
import { findCallers, findCulprit, reasonFor } from './callers';
import { importsPid } from './process-module';
import { SideEffects } from './side-effects';
import { Spies } from './spies';

type Sandbox = typeof globalThis;

const PIDS = ['pid', 'ppid'];
/** The messages that a load may send to the parent without ruling out a template. */
const ROUTINE = new Set<Message['type']>([
  'file-start',
  'loaded',
  'resolved',
  'unset-variable',
  'log',
  'print',
  'warning',
  'node-warning',
  'transform',
  'flush',
  'select',
]);

/** Watches code as it loads, to learn whether forks can go on from there as if each had loaded that code itself. */
export class LoadWatch {
  usesIdentity = false;

  readonly #isAccepted: (callers: string[]) => boolean;
  readonly #effects = new SideEffects((effect, file) => this.#note(effect, file));
  readonly #spies = new Spies();
  /**
   * The spies on `process.pid` and `process.ppid`.
   * They are removed before each fork, since a fork must redefine both properties.
   */
  readonly #pidSpies = new Spies();
  readonly #processes = new Set([process]);
  #isPaused = false;
  #reason?: string;

  constructor(isAccepted: (callers: string[]) => boolean) {
    this.#isAccepted = isAccepted;
    // Random functions are spied on, since all forks would get the same bytes from a pool that their template has filled.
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
    this.#effects.watchRealm(globalThis as never);
    this.#watchPids();
  }

  onMessage({ type }: Message): void {
    if (type === 'once') this.#note('calls once()');
    else if (type === 'subprocess') this.#note('runs a subprocess');
    else if (!ROUTINE.has(type)) this.#note('does more than declare tests');
  }

  onSandbox(sandbox: Sandbox): void {
    this.#effects.watchRealm(sandbox as never);
    const own = sandbox.process as NodeJS.Process | undefined;
    // Reads of variables cannot be watched in a sandbox without its own `process`, so JEST_ISOLATED_GROUP is assumed to be read.
    if (!own || own === process) return void (this.usesIdentity = true);
    this.#pidSpies.remove();
    // Jest copies the real `process` into the sandbox, with any spies on `pid` and `ppid`. Those copied spies are removed here.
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

  /** Stops recording side effects until `resume`. Returns the first recorded reason not to fork this process, if any. */
  pause(): string | undefined {
    this.#pidSpies.remove();
    if (!this.#reason) this.#effects.check();
    this.#isPaused = true;
    return this.#reason;
  }

  /** Resumes recording side effects. This object is reused, because loaded modules may still hold its spies. */
  resume(): void {
    this.#effects.restart();
    this.#watchPids();
    this.#isPaused = false;
  }

  stop(): void {
    this.#isPaused = true;
    this.#pidSpies.remove();
    this.#spies.remove();
    this.#effects.stop();
  }

  #watchPids(): void {
    for (const owner of this.#processes) {
      for (const key of PIDS)
        this.#pidSpies.onUse(owner, key, () => this.#onPid(`reads process.${key}`));
    }
  }

  /** Records a read of the pid, unless Jest itself makes that read to copy `process` for a sandbox or for `import`. */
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
