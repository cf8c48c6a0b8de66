import { AsyncResource, createHook } from 'node:async_hooks';
import { tryOr } from '../../shared/system/fallback';
import { isDestroyed, loadedByNode } from '../../shared/system/internals';
import { isOwnFile } from '../../shared/system/paths';
import {
  activeResources,
  fsBinding,
  readdirSync,
  readFileSync,
  readlinkSync,
} from '../../shared/system/unmocked';
import { captureFrames } from '../process/frames';
import { enableWithoutPromises } from '../process/origins';
import { findCulprit } from './callers';
import { HIDDEN_WRITES } from './core-calls';
import { watchThreads } from './nodes-threads';
import type { Findings } from './spies';

const HIDES_WRITES = /sqlite|wasi/;

/**
 * The side effect that each kind of async resource stands for. Even a finished resource rules out forks, since
 * one fork's `afterAll` might remove something that it created and that the next fork needs.
 */
const RESOURCES: [RegExp, string][] = [
  [/^(TCP|UDP|PIPE|GETADDR|QUERY|HTTP)/, 'uses a socket'],
  [/^PROCESS/, 'runs a subprocess'],
  [/^(WORKER|MESSAGEPORT)/, 'makes a thread or a message port'],
  [/^(FSEVENT|STATWATCHER|SIGNAL)/, 'watches a file or a signal'],
];
/** Matches the async resources that do not rule out a fork, since they live only in memory and so carry on in each fork. */
const COPIED = /^(PROMISE|TickObject|Microtask|Immediate)$/;
/** Matches the async resources that leave nothing behind once they are done. `check` finds those that are not done. */
const PASSING = /^(FSREQ\w+|FILEHANDLE\w*|\w+REQUEST|ZLIB|WRITEWRAP|DNSCHANNEL|BLOBREADER)$/;

/** Records a load's side effects as they happen. Timers, descriptors and threads count only if `check` still finds them. */
export class SideEffects {
  readonly #findings: Findings;
  readonly #timers = new Map<object, string | undefined>();
  readonly #openers = new Map<string, string | undefined>();
  readonly #hook = createHook({
    init: (_id, type, _trigger, resource) => this.#onResource(type, resource),
  });
  #lastRequester?: string;
  #before = readBaseline();
  #hasNewThread = watchThreads();

  constructor(findings: Findings) {
    this.#findings = findings;
    enableWithoutPromises(this.#hook);
    findings.spies.onCall(fsBinding, 'open', ([file]) => this.#onOpen(String(file)));
  }

  /** Spies on `Atomics.waitAsync` and WebAssembly compilation in a realm, since such work is invisible to async hooks. */
  watchRealm(realm: Record<string, object | undefined>): void {
    const findings = this.#findings;
    findings.spies.onCall(realm.Atomics, 'waitAsync', () =>
      findings.effect('calls Atomics.waitAsync'),
    );
    for (const name of ['compile', 'instantiate', 'compileStreaming', 'instantiateStreaming'])
      findings.spies.replace(realm.WebAssembly, name, (real, self, args) => {
        const isFetch = captureFrames()[0]?.file.startsWith('node:internal/deps/undici/');
        if (!isFetch) findings.effect(`calls WebAssembly.${name}`);
        return isFetch && name === 'compile'
          ? compileAtOnce(args[0])
          : Reflect.apply(real, self, args);
      });
  }

  /** Records as side effects the timers, descriptors and threads that were created since `restart` and still exist. */
  check(): void {
    for (const [timer, file] of this.#timers)
      if (!isDestroyed(timer)) this.#findings.effect('leaves a timer', file);
    this.#timers.clear();
    try {
      const [before, now] = [this.#before, readBaseline()];
      if (now.childFaults !== before.childFaults) this.#findings.effect('runs a subprocess');
      if (now.work !== before.work)
        this.#findings.effect('leaves work going on', this.#lastRequester);
      if (now.descriptors.join() !== before.descriptors.join())
        this.#findings.effect('leaves a descriptor open', this.#findOpener(now.descriptors));
      if (now.builtins !== before.builtins) this.#findings.effect(HIDDEN_WRITES);
      if (this.#hasNewThread()) this.#findings.effect('starts a thread', this.#lastRequester);
    } catch (error) {
      this.#findings.effect('mocks the file system', findThrower(error));
    }
  }

  /** Takes a new baseline for `check`. Call this in a fork, whose descriptors and threads differ from its template's. */
  restart(): void {
    this.#before = readBaseline();
    this.#hasNewThread = watchThreads();
  }

  stop(): void {
    this.#hook.disable();
  }

  #onResource(type: string, resource: object): void {
    if (COPIED.test(type) || resource instanceof AsyncResource) return;
    // Each fork gets a stdin of its own under the same descriptor, so `process.stdin` carries on in each fork.
    if (type === 'PIPEWRAP' && captureFrames().some(({ name }) => name === 'getStdin')) return;
    const file = findCulprit();
    if (type === 'Timeout') return void this.#timers.set(resource, file);
    this.#lastRequester = file ?? this.#lastRequester;
    if (PASSING.test(type)) return;
    const [, effect] = RESOURCES.find(([kind]) => kind.test(type)) ?? [];
    this.#findings.effect(effect ?? `makes an async resource of the type ${type}`, file);
  }

  #onOpen(file: string): void {
    // The module that opens a file is recorded, to name it if the file stays open. Installed scripts are skipped, for speed.
    if (!/\/node_modules\/.*\.[cm]?js(on)?$/.test(file))
      this.#openers.set(file.slice(file.lastIndexOf('/') + 1), findCulprit());
  }

  #findOpener(descriptors: string[]): string | undefined {
    const openers = descriptors
      .filter((it) => !this.#before.descriptors.includes(it))
      .map((it) => this.#openers.get(it.slice(it.lastIndexOf('/') + 1)));
    return openers.find(Boolean);
  }
}

/**
 * Compiles WebAssembly synchronously. Node's `fetch` would compile its HTTP parser in the background as
 * soon as a class such as `Response` is used, and a fork would lose that work.
 */
function compileAtOnce(bytes: unknown): Promise<unknown> {
  const { Module: Compiled } = Reflect.get(globalThis, 'WebAssembly') as {
    Module: new (bytes: unknown) => object;
  };
  return new Promise((resolve) => resolve(new Compiled(bytes)));
}

function readBaseline(): {
  childFaults?: string;
  work: string;
  descriptors: string[];
  builtins: string;
} {
  const stat = readFileSync('/proc/self/stat', 'latin1');
  return {
    // This field of /proc/self/stat counts the page faults of ended subprocesses, and so shows whether any has run.
    childFaults: stat.slice(stat.lastIndexOf(')') + 2).split(' ')[8],
    work: activeResources()
      .filter((kind) => !/^(Immediate|PipeWrap)$/.test(kind))
      .join(),
    descriptors: readdirSync('/proc/self/fd').flatMap(describeDescriptor),
    builtins: loadedByNode.filter((it) => HIDES_WRITES.test(it)).join(),
  };
}

function describeDescriptor(fd: string): string[] {
  // The descriptor that listed /proc/self/fd is closed by now, and is skipped.
  return tryOr([], () => [`${fd} ${readlinkSync(`/proc/self/fd/${fd}`)}`]);
}

function findThrower(error: unknown): string | undefined {
  const places = String((error as Error | undefined)?.stack).matchAll(/[( ](\/.*?):\d+:\d+\)?$/gm);
  const files = [...places].map(([, file = '']) => file);
  return findCulprit(files.filter((file) => !isOwnFile(file)));
}
