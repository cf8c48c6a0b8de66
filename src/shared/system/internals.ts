// This is the only module that names the private parts of Node's JavaScript. A part that every run needs
// is checked, and stops the run if it has changed. A shortcut turns itself off instead.
import Module from 'node:module';
import { stopForChange } from './change';
import { tryOr } from './fallback';
import { during, intercept, type Method, patch } from './patch';

function nodeHasChanged(what: string): never {
  return stopForChange(`Node ${process.version}`, what);
}

/** Returns the name of a private property that an object must have. */
function need(owner: object, subject: string, name: string): string {
  return name in owner ? name : nodeHasChanged(`${subject} has no ${name}`);
}

function read<T>(owner: object, subject: string, name: string): T {
  return Reflect.get(owner, need(owner, subject, name)) as T;
}

const ofProcess = <T>(name: string): T => read(process, 'process', name);

/** The modules that Node has loaded, each as a text such as `NativeModule tls`. */
export const loadedByNode = ofProcess<string[]>('moduleLoadList');
export const activeHandles = ofProcess<() => { fd?: number }[]>('_getActiveHandles').bind(process);
export const isExiting = (): boolean => ofProcess('_exiting');

/** Ends the process with no `exit` event. */
export function exitNow(code: typeof process.exitCode): void {
  ofProcess<Method>('reallyExit').call(process, Number(code));
}

/** Calls back as any sandbox's `process.kill` sends a signal, with the signal's number. */
export function onKill(callback: (pid: unknown, signal: unknown) => void): void {
  intercept(process, need(process, 'process', '_kill'), (kill, self, [pid, signal]) => {
    callback(pid, signal);
    return kill.call(self, pid, signal);
  });
}

/** Returns the native binding under `fs`. If Node refuses access to it, no test can patch it either. */
export function findFsBinding(): Record<string, unknown> {
  const { binding } = process as unknown as { binding: (name: string) => Record<string, unknown> };
  const quietly = process.noDeprecation ? [] : [patch(process, 'noDeprecation', true)];
  return during(quietly, () => tryOr({}, () => binding('fs')));
}

/** The methods of `Buffer` that work on any bytes, whatever a test has done to their prototype. */
export const toBase64Text = read<Method>(Buffer.prototype as object, 'Buffer', 'base64Slice');
export const writeUtf8 = read<Method>(Buffer.prototype as object, 'Buffer', 'utf8Write');

/** The fields of a timer or an immediate. Any other async resource has none of them. */
interface Timer {
  _destroyed?: boolean;
  _idleStart?: number;
  _idleTimeout?: number;
  _onTimeout?: object | null;
  _onImmediate?: object | null;
  _repeat?: number | null;
}

export const isTimer = (it: object): boolean => Object.hasOwn(it, '_idleTimeout');
export const isImmediate = (it: object): boolean => '_onImmediate' in it;
export const isDestroyed = (it: object): boolean => Boolean((it as Timer)._destroyed);
export const isInterval = (it: object): boolean => Boolean((it as Timer)._repeat);
export const delayOf = (it?: object): number => (it as Timer | undefined)?._idleTimeout ?? 0;

/** Returns a timer's callback, which it loses when it is cleared. */
export function callbackOf(timer?: object): object | undefined {
  return (timer as Timer | undefined)?._onTimeout ?? undefined;
}

export function callbackOfImmediate(immediate: object): object | undefined {
  return (immediate as Timer)._onImmediate ?? undefined;
}

export function replaceCallback(timer: object, callback?: object): void {
  (timer as Timer)._onTimeout &&= callback;
}

/** Returns the time of the event loop's clock at which a timer was set. This also checks the fields that the functions above read. */
export function startOfTimer(timer: object): number {
  for (const name of ['_destroyed', '_idleStart', '_idleTimeout', '_onTimeout', '_repeat'])
    need(timer, 'a timer', name);
  return (timer as Timer)._idleStart as number;
}

interface Handle {
  fd?: number;
  hasRef?(): boolean;
  setBlocking?(isBlocking: boolean): void;
}

/** Returns the native handle of a socket, a server or a subprocess. It is `null` once it has closed, and a file's stream has none. */
export function handleOf(owner?: object | null): Handle | null | undefined {
  return (owner as { _handle?: Handle | null } | undefined)?._handle;
}

/** Sets whether a write to a pipe or a socket waits until it is done. Node has no public way to do so. */
export function setBlocking(stream: object, isBlocking: boolean): void {
  if ('ref' in stream) need(stream, 'a socket', '_handle');
  handleOf(stream)?.setBlocking?.(isBlocking);
}

/** Returns the path of a Unix socket, if the server has made that file itself. */
export const pipeNameOf = (server: { _pipeName?: string }): string | undefined => server._pipeName;
export const isStdio = (stream: object): boolean => '_isStdio' in stream;

/** Reads the socket or subprocess that a native handle belongs to, or the signals that follow an `AbortSignal`. */
export function readHidden(owner: object, part: 'owner' | 'dependants'): unknown {
  const description = part === 'owner' ? 'owner_symbol' : 'kDependantSignals';
  const key = Object.getOwnPropertySymbols(owner).find((it) => it.description === description);
  return key && Reflect.get(owner, key);
}

/** The streams of a console. Jest's console has the same fields as Node's, and loggers such as winston write to them. */
export function streamsOf(console: object): unknown[] {
  return ['_stdout', '_stderr'].map((name) => read(console, 'a console', name));
}

export function setStreams(console: object, [_stdout, _stderr]: unknown[]): void {
  Object.assign(console, { _stdout, _stderr });
}

/** The names of the members of Node's CommonJS loader. `compile` is a method of each module. */
export const LOADER = {
  load: '_load',
  resolve: '_resolveFilename',
  searchPaths: '_nodeModulePaths',
  lookUpPaths: '_resolveLookupPaths',
  extensions: '_extensions',
  compile: '_compile',
} as const;

/** Whether the loader has all those members. Without them there is no code cache, and no shared load. */
export function isLoaderKnown(): boolean {
  return Object.values(LOADER).every((name) => name in Module || name in Module.prototype);
}

/** The private functions of `process` that Node itself calls, and that change nothing outside the process. */
export const OWN_CALLS = '_fatalException _tickCallback reallyExit';
