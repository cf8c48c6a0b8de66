import { tryOr } from '../../shared/system/fallback';
import { now, readdirSync, readFileSync, stat } from '../../shared/system/unmocked';
import { unwatched, watchAddons } from './addons';
import { withoutMocks } from './mocks';
import { countThreads } from './thread-count';
import type { Work } from './work';

type State = 'running' | 'sleeping' | 'idle';

/** The system calls in which a thread waits on Linux, each with the place of its time limit and the value for none. */
const [NULL, NEGATIVE] = [/^0x0$/, /^0xf{8}(f{8})?$/];
const WAITS: Record<string, Record<string, [place: number, never: RegExp]> | undefined> = {
  // These are futex, poll, ppoll, select, pselect6, epoll_wait and epoll_pwait.
  x64: {
    202: [4, NULL],
    7: [3, NEGATIVE],
    271: [3, NULL],
    23: [5, NULL],
    270: [5, NULL],
    232: [4, NEGATIVE],
    281: [4, NEGATIVE],
  },
  // These are futex, ppoll, pselect6 and epoll_pwait.
  arm64: { 98: [4, NULL], 73: [3, NULL], 72: [5, NULL], 22: [4, NEGATIVE] },
};
const waits = WAITS[process.arch];
/** The milliseconds for which a thread must wait to count as idle, since a wait for a lock looks the same. */
const LEAST_IDLE = 100;
const IS_LINUX = process.platform === 'linux';

/**
 * Finds the threads of addons and workers that are at work, which Node does not list. A thread that waits with no time
 * limit, as in a pool, is idle. Only Linux tells that, so elsewhere every new thread counts as at work.
 */
class Threads {
  #isWatching = false;
  /** The threads that are no test's work: Node's own, and those that fixtures keep. Absent until any other can exist. */
  #known?: Set<string>;
  #givenUp = new Set<string>();
  /** The time at which each thread was first seen, or last seen at work. */
  readonly #lastBusy = new Map<string, number>();

  watch(): void {
    if (!this.#isWatching) watchAddons(() => this.expectMore());
    this.#isWatching = true;
  }

  /** Notes the threads that exist. Call this before any code that may start one. */
  expectMore(): void {
    if (this.#known) return;
    this.#known = new Set();
    // A request starts Node's thread pool, which would otherwise be counted later as new threads.
    if (!IS_LINUX) withoutMocks(() => stat(__filename, () => {}));
    this.#known = new Set(readThreads().keys());
  }

  /** Ignores from now on the threads that wake from time to time. Call this when only fixtures have run. */
  ignoreSleeping(): void {
    const known = this.#known;
    for (const [id, state] of known ? readThreads() : []) if (state === 'sleeping') known?.add(id);
  }

  giveUp(): void {
    this.#givenUp = new Set(this.#findBusy());
  }

  find(): Work[] {
    return this.#findBusy().map((id) => ({
      kind: 'task',
      dueIn: 0,
      isReferenced: false,
      isGivenUp: this.#givenUp.has(id),
    }));
  }

  #findBusy(): string[] {
    const known = this.#known;
    if (!known) return [];
    const time = now();
    return [...readThreads()].flatMap(([id, state]) => {
      if (known.has(id)) return [];
      const lastBusy = state === 'idle' ? (this.#lastBusy.get(id) ?? time) : time;
      this.#lastBusy.set(id, lastBusy);
      return time - lastBusy < LEAST_IDLE ? id : [];
    });
  }
}

export const threads = new Threads();

function readThreads(): Map<string, State> {
  return withoutMocks(() => {
    const listed = IS_LINUX && tryOr(false, () => readdirSync('/proc/self/task'));
    if (listed) return new Map(listed.map((id) => [id, stateOf(id)]));
    const count = tryOr(undefined, () => unwatched(countThreads));
    // Without a count there may be a thread at work at any time, so each reading has a new one.
    if (count === undefined) return new Map([[`unknown ${++readings}`, 'running']]);
    return new Map(Array.from({ length: count }, (_, place) => [String(place), 'sleeping']));
  });
}

let readings = 0;

function stateOf(id: string): State {
  // The file holds the number and the arguments of the system call in which the thread waits.
  const call = tryOr('running', () => readFileSync(`/proc/self/task/${id}/syscall`, 'latin1'));
  if (!/^\d/.test(call)) return 'running';
  const words = call.split(' ');
  const [place, never] = waits?.[words[0] as string] ?? [];
  return place && never?.test(words[place] as string) ? 'idle' : 'sleeping';
}
