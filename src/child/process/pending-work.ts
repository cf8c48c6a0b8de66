import { promiseHooks } from 'node:v8';
import { QUEUED } from '../../shared/protocol/gaps';
import {
  delayOf,
  isDestroyed,
  isImmediate,
  isInterval,
  startOfTimer,
} from '../../shared/system/internals';
import { LONGEST_TIMER } from '../../shared/system/platform';
import {
  activeResources,
  createHook,
  executionAsyncResource,
  now,
  timers,
} from '../../shared/system/unmocked';
import { LoopClock } from './loop-clock';
import { enableWithoutPromises, type Origins } from './origins';
import { PostedMessages } from './posted-messages';
import { threads } from './threads';
import {
  callsBackAgain,
  isFromLoop,
  isNodesTick,
  isOver,
  isWork,
  type Resource,
  setterOf,
  SOCKET,
  TIMER,
  type Tracked,
  type Work,
  workOf,
} from './work';

export const onSettled = promiseHooks.onSettled.bind(promiseHooks);

const REQUEST = /Req|(Connect|Write|Shutdown|Send)Wrap/;
const REQUEST_TYPE = /^FSREQ|REQWRAP$|CONNECTWRAP$/;
const POLL_INTERVAL = 2;
/** The most milliseconds that one idle event loop turn counts toward a wait, since the run may be paused during a turn. */
const LONGEST_TURN = 50;

/** A call back from a test's work during a wait. */
export interface Call {
  /** The resource's type, `QUEUED`, or `request` for work that Node only counts. */
  type: string;
  /** The milliseconds into the wait. */
  at: number;
  /** Whether the resource is older than the wait, so that no other call had to come first. */
  isFirstStep: boolean;
  /** Present for the tick of an interval that goes on. A fixture's interval counts only while it has a job. */
  ticker?: Tracked;
}

export interface Settled {
  waited: number;
  calls: Call[];
}

/** Tracks the asynchronous work that has started and not finished, so that a process can wait for that work. */
export class PendingWork {
  /** The kind of code that is running, which decides whose work a new resource is if it has no origin. */
  starter: 'test' | 'fixture' = 'fixture';
  readonly clock = new LoopClock();

  readonly #tracked = new Map<number, Tracked>();
  /** The async ids of the tests' requests that are in flight. */
  readonly #requests = new Set<number>();
  readonly #origins: Origins;
  readonly #posted = new PostedMessages();
  readonly #hook = createHook({
    init: (id, type, _trigger, resource) => this.#add(id, type, resource),
    before: (id) => this.#onCallingBack(id),
    after: (id) => this.#onCalledBack(id),
  });
  /** For each `describe` block in progress, the async id of the last resource from before that block. */
  readonly #blockStarts: number[] = [];
  #lastId = 0;
  #pruneAt = 1024;
  #isOwn = false;
  #isAfterImmediate = false;
  #givesUpOnTests = false;
  /** During a wait, the calls of this turn, and the async id of the last resource from before the wait. */
  #wait?: { calls: Omit<Call, 'at'>[]; lastId: number };
  /** Present from the start of a wait until the event loop turns, or a test's queued callback has run. */
  #stopWatchingQueues?: () => void;

  constructor(origins: Origins) {
    this.#origins = origins;
  }

  start(): void {
    enableWithoutPromises(this.#hook);
    this.#posted.start();
    threads.watch();
  }

  stop(): void {
    this.#hook.disable();
    this.#posted.stop();
  }

  clear(): void {
    this.#tracked.clear();
    this.#requests.clear();
    this.#posted.clear();
    this.#givesUpOnTests = false;
  }

  get fixturesTimers(): Tracked[] {
    return [...this.#tracked.values()].filter(
      (it) => it.type === 'Timeout' && !it.isTests && !it.setter && !isOver(it),
    );
  }

  /** Makes the next tick of each fixture's interval count as work. */
  expectTicks(): void {
    for (const [id, tracked] of this.#tracked) {
      if (isOver(tracked)) this.#tracked.delete(id);
      else tracked.mayHaveJob = true;
    }
  }

  enterBlock(): void {
    this.#blockStarts.push(this.#lastId);
  }

  /** Makes the work that a block's fixtures have left count as its tests' work, since no later test's process has a copy. */
  leaveBlock(): void {
    const start = this.#blockStarts.pop() as number;
    for (const [id, tracked] of this.#tracked) tracked.isTests ||= id > start;
  }

  /** Notes that the pending work has had its wait. With `forGood`, so has all the work that tests start later. */
  giveUp(forGood: boolean): void {
    this.#givesUpOnTests = forGood;
    this.#posted.giveUp();
    threads.giveUp();
    for (const tracked of this.#tracked.values()) giveUpOn(tracked);
  }

  find(): Work[] {
    // A throwaway timer gives the event loop's clock, which timers use and which Node does not otherwise expose.
    // A short one would wake the loop's timers early even when cleared, and so let an overdue timer overtake a request.
    const probe = this.#asOwn(() => timers.setTimeout(() => {}, LONGEST_TIMER));
    timers.clearTimeout(probe);
    const time = startOfTimer(probe);
    const hasRequest = activeResources().some((kind) => REQUEST.test(kind));
    return [
      ...(hasRequest ? [{ kind: 'task', dueIn: 0, isReferenced: true } as const] : []),
      ...this.#posted.find(),
      ...threads.find(),
      ...[...this.#tracked.values()].flatMap((it) => workOf(it, time) ?? []),
    ];
  }

  /**
   * Waits for up to `limit` milliseconds, as long as `isAwaited` accepts some of the pending work.
   * `onTurn` runs at the start. In each turn of the event loop it runs again, and `isAwaited` is then called for every piece of work.
   */
  async settle(
    limit: number,
    isAwaited: (work: Work, waited: number) => boolean,
    onTurn?: () => void,
  ): Promise<Settled> {
    const settled: Settled = { waited: 0, calls: [] };
    const { calls } = (this.#wait = { calls: [] as Call[], lastId: this.#lastId });
    onTurn?.();
    this.#stopWatchingQueues = onSettled(() => this.#noteQueued()) as () => void;
    let last = now();
    // Waiting ends after two idle event loop turns: one for Node to report rejections, and one for a promise chain to go on.
    for (let idle = 0; idle < 2 && settled.waited < limit;) {
      await new Promise((resolve) => this.#asOwn(() => timers.setImmediate(resolve)));
      settled.waited += Math.min(now() - last, LONGEST_TURN);
      last = now();
      for (const call of calls.splice(0)) settled.calls.push({ ...call, at: settled.waited });
      onTurn?.();
      if (settled.waited >= limit) break;
      const awaited = this.find().filter((work) => isAwaited(work, settled.waited));
      idle = awaited.length > 0 ? 0 : idle + 1;
      if (idle > 0) continue;
      await new Promise((resolve) => this.#asOwn(() => timers.setTimeout(resolve, POLL_INTERVAL)));
    }
    this.#endQueueWatch();
    this.#wait = undefined;
    return settled;
  }

  /**
   * Waits for up to `limit` milliseconds, as long as some work that would keep Node alive could call back in that time.
   * A fixture's interval gets one more tick, which meets whatever the hooks and the teardown have closed.
   */
  drain(limit: number): Promise<Settled> {
    this.expectTicks();
    return this.settle(limit, ({ kind, dueIn, isReferenced, isGivenUp }, waited) => {
      const isWanted = kind !== 'open' || !isGivenUp;
      return isWanted && isReferenced && waited + dueIn <= limit;
    });
  }

  #add(id: number, type: string, resource: Resource): void {
    if (type === 'PROMISE' || this.#isOwn) return;
    const origin = this.#origins.current;
    if (origin?.kind === 'test' && REQUEST_TYPE.test(type)) this.#requests.add(id);
    if (origin?.kind === 'teardown' || !isWork(type, resource)) return;
    if (type === 'WORKER') threads.expectMore();
    const tracked: Tracked = {
      type,
      resource: new WeakRef(resource),
      origin,
      isTests: origin?.kind === 'test' || this.starter === 'test',
      setter: setterOf(resource),
      dueAt: this.#dueAt(type, resource),
      runs: 0,
      answered: 0,
    };
    if (origin?.kind === 'test' && this.#givesUpOnTests) giveUpOn(tracked);
    this.#tracked.set((this.#lastId = id), tracked);
    if (this.#tracked.size < this.#pruneAt) return;
    for (const [key, it] of this.#tracked) if (isOver(it)) this.#tracked.delete(key);
    this.#pruneAt = Math.max(1024, this.#tracked.size * 2);
  }

  #onCallingBack(id: number): void {
    const resource: Resource = executionAsyncResource();
    if (!isFromLoop(resource)) return this.#noteQueued(resource);
    this.#endQueueWatch();
    this.#isAfterImmediate = isImmediate(resource);
    this.clock.onTurn(this.#tracked.get(id)?.dueAt);
  }

  #noteQueued(tick?: Resource): void {
    if (!this.#stopWatchingQueues) return;
    // A tick's origin may not be the current one yet, since async hooks run in the order in which they were enabled.
    const origin = tick ? this.#origins.of(tick) : this.#origins.current;
    if (origin?.kind !== 'test' || (tick && isNodesTick(tick))) return;
    this.#wait?.calls.push({ type: QUEUED, isFirstStep: true });
    this.#endQueueWatch();
  }

  #endQueueWatch(): void {
    this.#stopWatchingQueues?.();
    this.#stopWatchingQueues = undefined;
  }

  #dueAt(type: string, resource: Resource): number | undefined {
    // An immediate waits for the timers only if it is set from another one.
    const waitsForTimers = type === 'Timeout' || (type === 'Immediate' && this.#isAfterImmediate);
    return waitsForTimers ? now() + delayOf(resource) : undefined;
  }

  #onCalledBack(id: number): void {
    const resource: Resource = executionAsyncResource();
    this.#posted.onCalledBack(resource);
    if (this.#requests.delete(id)) this.#wait?.calls.push({ type: 'request', isFirstStep: false });
    const tracked = this.#tracked.get(id);
    if (!tracked) return;
    tracked.runs++;
    tracked.mayHaveJob = false;
    this.#noteCall(id, tracked, resource);
    if (SOCKET.test(tracked.type)) tracked.answered = tracked.resource.deref()?.bytesWritten ?? 0;
    if (!callsBackAgain(tracked.type)) this.#tracked.delete(id);
  }

  #noteCall(id: number, tracked: Tracked, resource: Resource): void {
    const { type, isTests, hasJob, setter } = tracked;
    // A fixture's socket, thread or subprocess calls back with the replies to what tests have sent.
    const isWork = isTests || hasJob || !TIMER.test(type);
    if (!this.#wait || !isWork || setter === 'node') return;
    const isFirstStep = !isInterval(resource) && id <= this.#wait.lastId;
    const ticker = isInterval(resource) && !isDestroyed(resource) ? tracked : undefined;
    this.#wait.calls.push({ type, isFirstStep, ticker });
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

function giveUpOn(tracked: Tracked): void {
  tracked.isGivenUp = true;
  tracked.givenUpAt = SOCKET.test(tracked.type) ? (tracked.resource.deref()?.bytesWritten ?? 0) : 0;
}
