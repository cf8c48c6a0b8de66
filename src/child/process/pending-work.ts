import asyncHooks from 'node:async_hooks';
import { activeResources, now, timers } from '../../system/unmocked';
import type { Origin, Origins } from './origins';
import { PostedMessages } from './posted-messages';
import { enableWithoutPromises } from './promise-ids';

// These functions are saved at load, because tests may mock them.
const { AsyncResource, createHook, executionAsyncResource } = asyncHooks;

/** The code that starts work: a test, or a fixture, which means the top level, `beforeAll` or `afterAll`. */
export type Starter = 'test' | 'fixture';

/** The fields of Node's timers, requests and handles that tell whether one is still at work. */
interface Resource {
  _destroyed?: boolean;
  _idleStart?: number;
  _idleTimeout?: number;
  _repeat?: number | null;
  ondone?: unknown;
  buffer?: unknown;
  /** Only the IPC channel to a subprocess has the field `buffering`. */
  buffering?: boolean;
  bytesWritten?: number;
  fd?: number;
  hasRef?(): boolean;
}

interface Tracked {
  type: string;
  /** A weak reference to the timer or handle, since a test may check that the resource is garbage-collected. */
  resource: WeakRef<Resource>;
  starter: Starter;
  origin?: Origin;
  /** Whether the wait for this timer has run out. The timer is then tracked only to be reported as a leak. */
  isGivenUp?: boolean;
  /** A socket's `bytesWritten` at its last read. If the socket has written more since, it is awaiting a reply. */
  answered: number;
}

const REQUEST = /Req|(Connect|Write|Shutdown|Send)Wrap/;
const SOCKET = /^(TCP|PIPE)WRAP$/;
const HANDLE = /^(PROCESSWRAP|WORKER|MESSAGEPORT|UDPWRAP|FSEVENTWRAP)$/;
/** Matches Node's own async resource types, which are all in capitals. Any other native type belongs to an addon. */
const NODES_OWN = /^[A-Z\d_]+$/;
const POLL_INTERVAL = 2;
/** The most milliseconds that one event loop turn counts toward a wait, since the run may be paused during a turn. */
const LONGEST_TURN = 50;

/** Tracks the asynchronous work that has started and not finished, so that a process can wait for that work. */
export class PendingWork {
  starter: Starter = 'fixture';

  readonly #tracked = new Map<number, Tracked>();
  readonly #origins: Origins;
  readonly #posted = new PostedMessages();
  readonly #hook = createHook({
    init: (id, type, _trigger, resource) => this.#add(id, type, resource),
    after: (id) => this.#onCalledBack(id),
  });
  #pruneAt = 1024;
  #isOwn = false;
  #ignoresTests = false;

  constructor(origins: Origins) {
    this.#origins = origins;
  }

  start(): void {
    enableWithoutPromises(this.#hook);
    this.#posted.start();
  }

  stop(): void {
    this.#hook.disable();
    this.#posted.stop();
  }

  clear(): void {
    this.#tracked.clear();
    this.#posted.clear();
    this.#ignoresTests = false;
  }

  /**
   * Stops waiting for the late work that is pending now. A socket is waited for again if it sends another request.
   * With `forGood`, work that tests start later is ignored too.
   */
  giveUp(forGood: boolean): void {
    this.#ignoresTests = forGood;
    this.#posted.clear();
    for (const [id, tracked] of this.#tracked) {
      if (tracked.type === 'Timeout') tracked.isGivenUp = true;
      else if (!SOCKET.test(tracked.type)) this.#tracked.delete(id);
      tracked.starter = 'fixture';
      tracked.answered = tracked.resource.deref()?.bytesWritten ?? 0;
    }
  }

  /**
   * Waits for up to `limit` milliseconds, as long as some pending work could end in that time. With
   * `onlyReferenced`, a timer counts only if it would keep a process alive.
   */
  async settle(limit: number, onlyReferenced = false): Promise<void> {
    const counts = (it: Tracked): boolean =>
      !onlyReferenced || it.resource.deref()?.hasRef?.() !== false;
    let [left, last] = [limit, now()];
    // Waiting ends after two idle event loop turns: one for Node to report rejections, and one for a promise chain to go on.
    for (let idle = 0; idle < 2 && left > 0;) {
      await new Promise((resolve) => this.#asOwn(() => timers.setImmediate(resolve)));
      left -= Math.min(now() - last, LONGEST_TURN);
      last = now();
      if (left <= 0) break;
      idle = this.couldEnd(left, counts) ? 0 : idle + 1;
      if (idle > 0) continue;
      await new Promise((resolve) => this.#asOwn(() => timers.setTimeout(resolve, POLL_INTERVAL)));
    }
  }

  /** Whether any pending work that `counts` accepts could end in `within` milliseconds. An I/O request always could. */
  couldEnd(within: number, counts: (work: Tracked) => boolean = () => true): boolean {
    if (this.#posted.isReplyAwaited || activeResources().some((kind) => REQUEST.test(kind)))
      return true;
    // A throwaway timer gives the event loop's clock, which timers use and which Node does not otherwise expose.
    const probe = this.#asOwn(() => timers.setTimeout(() => {}, 1));
    timers.clearTimeout(probe);
    const deadline = ((probe as Resource)._idleStart ?? 0) + within;
    return [...this.#tracked.values()].some(
      (it) => !isOver(it) && !it.isGivenUp && counts(it) && isBusy(it, deadline),
    );
  }

  countTimers(counts: (work: Tracked) => boolean): number {
    const isPending = (timer?: Resource): unknown => timer?.hasRef?.() && !timer._repeat;
    const timers = [...this.#tracked.values()].filter((it) => it.type === 'Timeout' && !isOver(it));
    return timers.filter((it) => isPending(it.resource.deref()) && counts(it)).length;
  }

  #add(id: number, type: string, resource: Resource): void {
    if (type === 'PROMISE' || this.#isOwn) return;
    const origin = this.#origins.current;
    if (origin?.kind === 'teardown' || (origin?.kind === 'test' && this.#ignoresTests)) return;
    const isWork =
      // Only a referenced timer is late work, since Node's own housekeeping timers are unreferenced from the start.
      (type === 'Timeout' && resource.hasRef?.()) ||
      SOCKET.test(type) ||
      HANDLE.test(type) ||
      /^(Immediate|ZLIB|QUERYWRAP)$|REQUEST$/.test(type) ||
      !(
        NODES_OWN.test(type) ||
        /^(Timeout|TickObject)$/.test(type) ||
        resource instanceof AsyncResource
      );
    if (!isWork) return;
    this.#tracked.set(id, {
      type,
      resource: new WeakRef(resource),
      origin,
      starter: origin?.kind === 'test' ? 'test' : this.starter,
      answered: 0,
    });
    if (this.#tracked.size < this.#pruneAt) return;
    for (const [key, it] of this.#tracked) if (isOver(it)) this.#tracked.delete(key);
    this.#pruneAt = Math.max(1024, this.#tracked.size * 2);
  }

  #onCalledBack(id: number): void {
    this.#posted.onCalledBack(executionAsyncResource());
    const tracked = this.#tracked.get(id);
    if (!tracked || /^(Timeout|ZLIB)$/.test(tracked.type) || HANDLE.test(tracked.type)) return;
    if (SOCKET.test(tracked.type)) tracked.answered = tracked.resource.deref()?.bytesWritten ?? 0;
    else this.#tracked.delete(id);
  }

  #asOwn<T>(start: () => T): T {
    this.#isOwn = true;
    try {
      return start();
    } finally {
      this.#isOwn = false;
    }
  }
}

function isOver({ resource }: Tracked): boolean {
  return resource.deref()?._destroyed ?? !resource.deref();
}

/**
 * Whether a timer or handle is worth waiting for. One from a file's top level or `beforeAll`
 * is meant to stay open, so it counts only if it is about to finish.
 */
function isBusy({ type, starter, answered, ...rest }: Tracked, deadline: number): boolean {
  const resource = rest.resource.deref() as Resource;
  const isTests = starter === 'test';
  if (type === 'Timeout') {
    const { _idleStart = 0, _idleTimeout = 0, _repeat } = resource;
    return _idleStart + _idleTimeout <= deadline && (isTests || !_repeat);
  }
  if (SOCKET.test(type)) {
    const awaitsReply = (resource.bytesWritten ?? 0) > answered;
    // An IPC reply is waited for even on an unreferenced channel, since Node may unreference the channel after a write.
    if (resource.buffering !== undefined && awaitsReply) return true;
    if (!resource.hasRef?.() || isServersEnd(resource) || resource.fd === 0) return false;
    return isTests || (type === 'TCPWRAP' && awaitsReply);
  }
  if (HANDLE.test(type)) return isTests && Boolean(resource.hasRef?.());
  if (type === 'ZLIB') return Boolean(resource.buffer);
  // A crypto request counts as pending only with a callback, since synchronous crypto creates the same resource.
  if (type.endsWith('REQUEST')) return Boolean(resource.ondone);
  return isTests || type === 'Immediate' || type === 'QUERYWRAP';
}

/** Whether a socket was accepted by a server. It is not waited for, since its client decides when it closes. */
function isServersEnd(handle: object): boolean {
  const owner = Object.getOwnPropertySymbols(handle).find(
    (it) => it.description === 'owner_symbol',
  );
  return Boolean(owner && (Reflect.get(handle, owner) as { server?: unknown } | undefined)?.server);
}
