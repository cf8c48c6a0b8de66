// What a process has done that its forks would share, or lack.
import { createHook } from 'node:async_hooks';
import crypto from 'node:crypto';
import fs from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { captureFrames } from '../../child/process/frames';
import { enableWithoutPromises } from '../../child/process/promise-ids';
import { fsBinding } from '../../system/unmocked';
import { bind } from '../../system/libc';

const { constants, readdirSync, readFileSync } = fs;
const { moduleLoadList } = process as unknown as { moduleLoadList: string[] };
const usleep = bind('int usleep(unsigned int)');
const activeResources = process.getActiveResourcesInfo.bind(process);

const CHANGES_DISK =
  /^(mk|rm|unlink|rename|(sym)?link|copy|cp|[fl]?(chmod|chown|utimes)|writeFile)/;
const JESTS = /[\\/]node_modules[\\/](@jest[\\/]|jest-|graceful-fs)/;
const WRITE_FLAGS = constants.O_WRONLY | constants.O_RDWR | constants.O_CREAT;

/** By the kind of Node's resource. Even if it is over, it may have made what `afterAll` removes. */
const RESOURCES: [RegExp, string][] = [
  [/^(TCP|UDP|PIPE|GETADDR|QUERY|HTTP)/, 'uses a socket'],
  [/^PROCESS/, 'runs a subprocess'],
  [/^(WORKER|MESSAGEPORT)/, 'makes a thread or a message port'],
  [/^(FSEVENT|STATWATCHER|SIGNAL)/, 'watches a file or a signal'],
];

/** Watches from its construction until `finish`. Each reason completes "loading its file …". */
export class Traces {
  #reason?: string;
  readonly #before = takeStock();
  readonly #hasNewThread = watchThreads();
  readonly #timers: { _destroyed?: boolean }[] = [];
  readonly #undo: (() => unknown)[] = [];

  constructor() {
    const hook = createHook({
      init: (_id, type, _trigger, resource) => {
        if (type === 'Timeout') this.#timers.push(resource);
        else this.note(RESOURCES.find(([kind]) => kind.test(type))?.[1]);
      },
    });
    enableWithoutPromises(hook);
    this.#undo.push(() => hook.disable());
    for (const name of Object.keys(fsBinding)) {
      if (CHANGES_DISK.test(name)) this.watch(fsBinding, name, () => 'changes the disk');
      else if (/^(open|openFileHandle|readFileUtf8)$/.test(name))
        this.watch(fsBinding, name, judgeOpening);
    }
    // Node and libraries keep pools of random bytes, from which every fork would take the same.
    for (const owner of [crypto, Object.getPrototypeOf(crypto.webcrypto) as object]) {
      for (const name of Object.getOwnPropertyNames(owner))
        if (/random|^generate|^p?rng$/i.test(name))
          this.watch(owner, name, () => 'draws random bytes');
    }
  }

  /** Has `judge` give a reason, or none, for each call of a method. */
  watch(
    owner: object | undefined,
    name: string,
    judge: (args: unknown[]) => string | undefined,
  ): void {
    const real: unknown = owner && Reflect.getOwnPropertyDescriptor(owner, name)?.value;
    if (!owner || typeof real !== 'function') return;
    const watched = new Proxy(real, {
      apply: (target, self, args): unknown => {
        if (this.#undo.length > 0) this.note(judge(args));
        return Reflect.apply(target, self, args);
      },
    });
    Reflect.set(owner, name, watched);
    this.#undo.push(() => Reflect.get(owner, name) === watched && Reflect.set(owner, name, real));
  }

  /** Call it from within what has given the reason, so that it can name the module. */
  note(reason: string | undefined): void {
    if (!reason || this.#reason) return;
    const file = captureFrames().find((it) => isAbsolute(it.file) && !JESTS.test(it.file))?.file;
    this.#reason = file ? `${reason}, in ${relative('', file)}` : reason;
  }

  /** Gives the first reason not to fork this process, if there is one. */
  finish(): string | undefined {
    for (const undo of this.#undo.splice(0)) undo();
    if (this.#timers.splice(0).some((timer) => !timer._destroyed)) this.note('leaves a timer');
    try {
      for (const [reason, value] of takeStock())
        if (value !== this.#before.get(reason)) this.note(reason);
      if (!this.#reason && this.#hasNewThread()) this.note('starts a thread');
    } catch {
      this.note('mocks the file system');
    }
    return this.#reason;
  }
}

function judgeOpening([file, flags]: unknown[]): string | undefined {
  if ((Number(flags) & WRITE_FLAGS) !== 0) return 'changes the disk';
  if (/^\/dev\/u?random$/.test(String(file))) return 'draws random bytes';
  return /^\/proc\/self\/stat/.test(String(file)) ? 'reads its pid' : undefined;
}

/** Returns a function that tells whether there are more threads than now. */
export function watchThreads(): () => boolean {
  const count = (): number => readdirSync('/proc/self/task').length;
  const hasTls = (): boolean => moduleLoadList.includes('NativeModule tls');
  const [before, hadTls] = [count(), hasTls()];
  return () => {
    // Newer Node reads its certificates on a short-lived thread as `tls` loads.
    for (let left = hadTls || !hasTls() ? 0 : 500; left > 0 && count() > before; left--)
      usleep(2000);
    return count() > before;
  };
}

/** Readings that must not have changed, each by what a change would mean. */
function takeStock(): Map<string, string | undefined> {
  const stat = readFileSync('/proc/self/stat', 'latin1');
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return new Map([
    // The page faults of the children that it has waited for.
    ['runs a subprocess', fields[8]],
    [
      'leaves work going on',
      activeResources()
        .filter((kind) => !/^(Immediate|PipeWrap)$/.test(kind))
        .join(),
    ],
    ['leaves a descriptor open', readdirSync('/proc/self/fd').join()],
    [
      'may change the disk through SQLite or WASI',
      moduleLoadList.filter((it) => /sqlite|wasi/.test(it)).join(),
    ],
  ]);
}
