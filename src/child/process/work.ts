// This file knows Node's asynchronous resources: which ones are work, and when that work can next call back.
import type { ChildProcess } from 'node:child_process';
import { EventEmitter } from 'node:events';
import {
  callbackOf,
  callbackOfImmediate,
  delayOf,
  handleOf,
  isDestroyed,
  isImmediate,
  isInterval,
  isStdio,
  isTimer,
  readHidden,
  startOfTimer,
} from '../../shared/system/internals';
import { AsyncResource } from '../../shared/system/unmocked';
import { fingerprint } from './fingerprint';
import { captureFrames } from './frames';
import { withoutMocks } from './mocks';
import type { Origin } from './origins';
import type * as SignalTimers from './signal-timers';
import { isIdleSubprocess } from './subprocesses';

/** The fields of Node's requests and handles that tell whether one is still at work. */
export interface Resource {
  ondone?: unknown;
  callback?: unknown;
  args?: unknown[];
  buffer?: unknown;
  /** Only the IPC channel to a subprocess has the field `buffering`. */
  buffering?: boolean;
  bytesWritten?: number;
  reading?: boolean;
  fd?: number;
  hasRef?(): boolean;
}

/** The socket, watcher or `ChildProcess` that a native handle belongs to. */
interface Owner {
  server?: unknown;
  destroyed?: boolean;
  writableEnded?: boolean;
}

/** A resource that a process keeps track of. */
export interface Tracked {
  type: string;
  /** A weak reference to the timer or handle, since a test may check that the resource is garbage-collected. */
  resource: WeakRef<Resource>;
  /** Whether a test has started the work, and not a fixture, which means the top level, `beforeAll` or `afterAll`. */
  isTests: boolean;
  origin?: Origin;
  /** Present if Node has set this timer or immediate for its own needs, such as closing an idle connection, or for `AbortSignal.timeout`. */
  setter?: 'node' | 'signal';
  /** The signal that such a timer aborts, once it has been looked for. It is `null` if it was not found. */
  signal?: WeakRef<object> | null;
  /** If this resource calls back, so has every timer that was due by this moment. */
  dueAt?: number;
  isGivenUp?: boolean;
  /** The number of times that the resource has called back. */
  runs: number;
  /** Whether a test or the file has ended since this resource last called back. */
  mayHaveJob?: boolean;
  /** Whether there is a sign that a fixture's timer or interval has yet to finish a test's job. */
  hasJob?: boolean;
  /** A socket's `bytesWritten` at its last read. If the socket has written more since, it is awaiting a reply. */
  answered: number;
  /** A socket's `bytesWritten` when the wait for it was given up. If it has written more since, it gets a new wait. */
  givenUpAt?: number;
}

/** A piece of work that has not finished. */
export interface Work {
  /**
   * A `task`, such as a request or a subprocess, finishes by itself. An `open` handle waits for something from outside.
   * A `poll` is the next tick of a fixture's interval, to which a test may have handed a job.
   */
  kind: 'timer' | 'interval' | 'task' | 'open' | 'poll';
  /** The milliseconds until a timer fires. Any other work could call back at once. */
  dueIn: number;
  /** Whether the work keeps Node alive. */
  isReferenced: boolean;
  /** Whether the work has had a wait of `leakTimeout` already. */
  isGivenUp?: boolean;
  /** Absent for work that Node only counts, such as requests. */
  tracked?: Tracked;
}

/** Matches the types of resource that the loop runs by its clock, and that jsdom's teardown drops. */
export const TIMER = /^(Timeout|Immediate)$/;
export const SOCKET = /^(TCP|PIPE)WRAP$/;
const HANDLE = /^(PROCESSWRAP|WORKER|MESSAGEPORT|UDPWRAP|FSEVENTWRAP|STATWATCHER)$/;
const WATCHER = /^(FSEVENTWRAP|STATWATCHER)$/;
const NAMES: Record<string, string> = {
  FSEVENTWRAP: 'watcher',
  Immediate: 'immediate',
  PIPEWRAP: 'socket',
  PROCESSWRAP: 'subprocess',
  STATWATCHER: 'watcher',
  TCPWRAP: 'socket',
  Timeout: 'timer',
  WORKER: 'thread',
};
/** Matches Node's own async resource types, which are all in capitals. Any other native type belongs to an addon. */
const NODES_OWN = /^[A-Z\d_]+$/;
/** Matches the stack frames between a new timer and the code that has asked for it. */
const SETS_TIMERS = /^$|^node:(timers|internal\/(async_hooks|timers|abort_controller))/;

export function isWork(type: string, resource: Resource): boolean {
  return (
    callsBackAgain(type) ||
    /^(Immediate|QUERYWRAP)$|REQUEST$/.test(type) ||
    !(NODES_OWN.test(type) || type === 'TickObject' || resource instanceof AsyncResource)
  );
}

export function callsBackAgain(type: string): boolean {
  return SOCKET.test(type) || HANDLE.test(type) || type === 'Timeout' || type === 'ZLIB';
}

/** Whether a resource calls back in a turn of the event loop, as a promise or `process.nextTick` does not. */
export function isFromLoop(resource: Resource): boolean {
  return isTimer(resource) || isImmediate(resource) || 'getAsyncId' in resource;
}

/** Whether a resource is a tick that Node has queued for its own needs, such as a warning. A stream's tick may call listeners. */
export function isNodesTick({ callback, args }: Resource): boolean {
  const isStream = (it: unknown): boolean => it instanceof EventEmitter && !isStdio(it);
  const hasStream = (it: unknown): boolean =>
    isStream(it) || isStream(Reflect.getOwnPropertyDescriptor(Object(it), 'stream')?.value);
  return callback instanceof Function && !(Array.isArray(args) && args.some(hasStream));
}

/** Tells whether Node itself is setting a timer at this moment. A callback from a sandbox is no instance of this `Function`. */
export function setterOf(timer: Resource): Tracked['setter'] {
  if (!((callbackOf(timer) ?? callbackOfImmediate(timer)) instanceof Function)) return undefined;
  const files = captureFrames().map(({ file }) => file);
  const caller = files.findIndex((file) => !SETS_TIMERS.test(file));
  if (files[caller]?.startsWith('node:')) return 'node';
  return files[caller - 1] === 'node:internal/abort_controller' ? 'signal' : undefined;
}

export function nameOfType(type: string): string {
  return NAMES[type] ?? type;
}

/** Returns the user's words for a piece of work. */
export function nameOf({ kind, isReferenced, tracked }: Work): string {
  if (!tracked) return isReferenced ? 'request' : 'thread';
  const { type } = tracked;
  if (tracked.setter === 'signal') return 'AbortSignal.timeout';
  if (kind === 'poll' || tracked.hasJob) return 'timer of the top level or beforeAll';
  const name = type === 'Timeout' ? kind : nameOfType(type);
  return isReferenced ? name : `unreferenced ${name}`;
}

/** Returns a text by which a piece of work is known in another run: its kind, its test and a timer's callback. */
export function sourceOf(work: Work): string {
  const { origin, resource } = work.tracked ?? {};
  const callback = callbackOf(resource?.deref());
  const code = typeof callback === 'function' ? fingerprint(callback) : '';
  return `${nameOf(work)} ${origin?.kind === 'test' ? origin.id : ''} ${code}`;
}

export function isOver({ resource }: Tracked): boolean {
  const live = resource.deref();
  return !live || isDestroyed(live);
}

/**
 * Describes the work that a resource is doing, if any. `time` is the clock of Node's timers. A handle of a fixture
 * is no work, since it is meant to stay open, and the process of every test under that fixture has its own.
 */
export function workOf(tracked: Tracked, time: number): Work | undefined {
  const resource = tracked.resource.deref();
  const kind = resource && !isDestroyed(resource) && kindOf(tracked, resource);
  if (!kind) return undefined;
  const { bytesWritten = 0 } = resource;
  return {
    kind,
    dueIn: tracked.type === 'Timeout' ? startOfTimer(resource) + delayOf(resource) - time : 0,
    isReferenced: resource.hasRef?.() !== false,
    isGivenUp: tracked.isGivenUp && bytesWritten === tracked.givenUpAt,
    tracked,
  };
}

function kindOf(tracked: Tracked, resource: Resource): Work['kind'] | false {
  const { type, isTests, setter, answered } = tracked;
  const isReferenced = Boolean(resource.hasRef?.());
  if (type === 'Timeout') {
    if (setter === 'node' && !isReferenced) return false;
    if (setter === 'signal') return mayAbortSomething(tracked, resource) && 'timer';
    if (!isInterval(resource)) return 'timer';
    return isTests || tracked.hasJob ? 'interval' : Boolean(tracked.mayHaveJob) && 'poll';
  }
  if (SOCKET.test(type)) {
    const awaitsReply = (resource.bytesWritten ?? 0) > answered;
    // An IPC reply is waited for even on an unreferenced channel, since Node may unreference the channel after a write.
    if (resource.buffering !== undefined && awaitsReply) return 'task';
    if (!isReferenced || !resource.reading || resource.fd === 0) return false;
    // A socket that a server has accepted is no work, since its client decides when it closes.
    const { server, destroyed, writableEnded } = ownerOf(resource);
    if (server || destroyed) return false;
    if (awaitsReply && (isTests || type === 'TCPWRAP')) return 'task';
    return isTests && !writableEnded && 'open';
  }
  if (HANDLE.test(type)) {
    const owner = ownerOf(resource);
    if (!isTests || handleOf(owner) === null) return false;
    if (type === 'PROCESSWRAP') return !isIdleSubprocess(owner as ChildProcess) && 'task';
    return (isReferenced || WATCHER.test(type)) && (type === 'WORKER' ? 'task' : 'open');
  }
  if (type === 'ZLIB') return Boolean(resource.buffer) && 'task';
  // A crypto request counts as pending only with a callback, since synchronous crypto creates the same resource.
  if (type.endsWith('REQUEST')) return Boolean(resource.ondone) && 'task';
  return (isTests || type === 'Immediate' || type === 'QUERYWRAP') && 'task';
}

function mayAbortSomething(tracked: Tracked, timer: Resource): boolean {
  return withoutMocks(() => {
    const { isHeard, signalOf } = module.require('./signal-timers') as typeof SignalTimers;
    if (tracked.signal === undefined) tracked.signal = signalOf(callbackOf(timer)) ?? null;
    return !tracked.signal || isHeard(tracked.signal.deref());
  });
}

function ownerOf(handle: Resource): Owner {
  return Object(readHidden(handle, 'owner')) as Owner;
}
