import type { Context } from 'node:vm';
import type { JestEnvironment } from '@jest/environment';
import type { Message } from '../../shared/protocol/events';
import type { LoadRequest } from '../../shared/protocol/fork';
import { packageOf } from '../../shared/system/paths';
import { acceptorOf, findCallers, findCulprit, isToolCalling, reasonFor } from './callers';
import { ClockWatch } from './clock-watch';
import { watchCoreCalls } from './core-calls';
import { DiskWatch } from './disk-watch';
import { importsPid } from './process-module';
import { isPropertySpy, PropertySpies } from './property-spies';
import { type Realm, realmOf } from './realms';
import { Resolutions } from './resolutions';
import { SideEffects } from './side-effects';
import { type Findings, Spies } from './spies';

const PIDS = ['pid', 'ppid'];
const MOCKS_PID = 'mocks process.pid or process.ppid';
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

const isJsdoms = (file: string): boolean => /^(jsdom|tough-cookie)$/.test(packageOf(file) ?? '');

/** Watches code as it loads, to learn whether forks can go on from there as if each had loaded that code itself. */
export class LoadWatch implements Findings {
  usesIdentity = false;

  readonly spies = new Spies();
  readonly disk: DiskWatch;
  readonly resolutions: Resolutions;
  readonly #effects: SideEffects;
  readonly #clocks: ClockWatch;
  readonly #isAccepted: (callers: string[]) => boolean;
  readonly #startOver: (reason: string) => never;
  /**
   * The spies on `process.pid` and `process.ppid`.
   * They are removed before each fork, since a fork must redefine both properties.
   */
  readonly #pidSpies = new PropertySpies();
  readonly #processes = new Set([process]);
  #hasSandbox = false;
  #isPaused = false;
  #reason?: string;

  /** `startOver` abandons this process, whose load has done no harm yet but has been disturbed by a spy. */
  constructor({ job, forkSafe }: LoadRequest, startOver: (reason: string) => never) {
    this.#isAccepted = acceptorOf(forkSafe);
    this.#startOver = startOver;
    this.#effects = new SideEffects(this);
    this.#clocks = new ClockWatch(this);
    this.resolutions = new Resolutions(this);
    this.disk = new DiskWatch(this, this.resolutions, job);
    watchCoreCalls(this);
    // `jest.spyOn` and `jest.replaceProperty` look at a property first, and would take a spy on the pid for a getter.
    this.spies.onCall(Object, 'getOwnPropertyDescriptor', ([owner, key]) => {
      if (PIDS.includes(key as string) && this.#processes.has(owner as never) && findCulprit())
        this.effect(MOCKS_PID);
    });
    this.#watchRealm(globalThis);
    this.#watchPids();
  }

  isWatching(): boolean {
    return !this.#isPaused && !this.#reason;
  }

  effect(effect: string, file?: string): void {
    if (!this.isWatching()) return;
    this.#reason = reasonFor(effect, file);
    this.#removePidSpies();
  }

  value(effect: string): void {
    if (!this.isWatching() || isToolCalling(isJsdoms)) return;
    const callers = findCallers();
    // jsdom notes the time as it makes a window, also for a custom environment.
    if (!this.#hasSandbox && isJsdoms(callers[0] ?? '')) return;
    this.#takeValue(
      effect,
      callers.filter((it) => !isJsdoms(it)),
    );
  }

  /** Reports a call of `Math.random`. It counts whoever has made it. */
  onDraw(): void {
    if (this.isWatching()) this.#takeValue('draws a random number', findCallers());
  }

  onMessage({ type }: Message): void {
    if (type === 'once') this.effect('calls once()');
    else if (type === 'subprocess') this.effect('runs a subprocess');
    else if (!ROUTINE.has(type)) this.effect('does more than declare tests');
  }

  /** Watches a context that the environment makes, and returns its realm. Any later context rules out sharing the load. */
  onContext(context: Context): Realm | undefined {
    if (this.#hasSandbox) return void this.effect('makes a vm context');
    // A context is watched from its start, since the environment's fake timers save its `Date`.
    const realm = realmOf(context);
    this.#watchRealm(realm);
    return realm;
  }

  onSandbox(sandbox: Realm): void {
    this.#hasSandbox = true;
    this.#clocks.onSandbox(sandbox);
    const own = sandbox.process;
    // Reads of variables cannot be watched in a sandbox without its own `process`, so JEST_ISOLATED_GROUP is assumed to be read.
    if (!own || own === process) return void (this.usesIdentity = true);
    this.#removePidSpies();
    // Jest copies the real `process` into the sandbox, with any spies on `pid` and `ppid`. Those copied spies are removed here.
    for (const key of PIDS) {
      const copy = Reflect.getOwnPropertyDescriptor(own, key) ?? {};
      const real = Reflect.getOwnPropertyDescriptor(process, key) ?? {};
      if (isPropertySpy(copy)) Reflect.defineProperty(own, key, real);
      else if (this.isWatching()) this.#startOver(MOCKS_PID);
    }
    this.#processes.add(own);
    this.#watchPids();
  }

  onVariable(name: string): void {
    if (this.#isPaused || !/^JEST_ISOLATED_(ATTEMPT|GROUP)$/.test(name)) return;
    // The package `debug` lists all variables as it loads, and keeps only its own.
    this.usesIdentity ||= packageOf(findCallers()[0] ?? '') !== 'debug';
  }

  onModule(file: string, code: string): void {
    if (importsPid(code) && !this.#isAccepted([file])) this.effect('imports process.pid', file);
  }

  /** Stops recording until `resume`. Returns the first recorded reason not to fork this process, if any. */
  pause(environment?: JestEnvironment): string | undefined {
    if (environment) this.#clocks.checkFakeTimers(environment);
    if (!this.#reason) this.#effects.check();
    this.#removePidSpies();
    this.#isPaused = true;
    return this.#reason;
  }

  /** Resumes recording. This object is reused, because loaded modules may still hold its spies. */
  resume(): void {
    this.#effects.restart();
    this.#isPaused = false;
    this.#watchPids();
  }

  stop(): void {
    this.#removePidSpies();
    this.#isPaused = true;
    this.spies.stop();
    this.#effects.stop();
  }

  #watchRealm(realm: Realm): void {
    this.#effects.watchRealm(realm as never);
    this.#clocks.watchRealm(realm);
  }

  #takeValue(effect: string, callers: string[]): void {
    if (!this.#isAccepted(callers)) this.effect(effect, findCulprit(callers));
  }

  #watchPids(): void {
    if (!this.isWatching()) return;
    for (const owner of this.#processes) {
      for (const key of PIDS) this.#pidSpies.onUse(owner, key, () => this.#onPid(key));
    }
  }

  /** Records a read of the pid, unless Jest itself makes that read to copy `process` for a sandbox or for `import`. */
  #onPid(key: string): void {
    const callers = this.isWatching() ? findCallers() : [];
    if (findCulprit(callers)) this.#takeValue(`reads process.${key}`, callers);
  }

  /** Redefining a spied property gives it other attributes than redefining the real one, so such a load starts over. */
  #removePidSpies(): void {
    if (!this.#pidSpies.remove()) this.#startOver(MOCKS_PID);
  }
}
