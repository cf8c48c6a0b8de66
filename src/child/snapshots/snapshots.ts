import type { Circus } from '@jest/types';
import type Runtime from 'jest-runtime';
import type { SnapshotInternals } from '../../shared/jest/snapshot-state';
import type { JobFile } from '../../shared/protocol/job';
import { callerFile } from '../process/frames';
import { SnapshotWatch, type WatchOptions } from './snapshot-watch';

interface Expect {
  getState(): { snapshotState?: SnapshotInternals };
}

/** Matches the snapshot libraries that never drop another process's snapshots when they write their own. */
const SAFE_READERS = /[\\/](jest-((image|file|specific)-)?snapshot|jest-circus)[\\/]/;
const JESTS_OWN = /[\\/](jest-snapshot|jest-circus)[\\/]/;
const METHODS = ['match', 'fail', 'removeUncheckedKeys', 'save'] as const;

/** Finds a load's snapshot states: Jest's, and those that matchers keep for files of their own. */
export class Snapshots {
  onMade?: () => void;

  readonly #options: WatchOptions;
  readonly #file: JobFile;
  readonly #watches: SnapshotWatch[] = [];
  #expect?: Expect;
  #state?: SnapshotInternals;
  #isPartial?: boolean;
  /** The third-party matcher that was told not to update snapshots under `-u`, since it sees only some of the file's tests. */
  #misled?: string;

  constructor(options: WatchOptions, file: JobFile) {
    this.#file = file;
    this.#options = options;
  }

  reportAtOnce(isOn: boolean): void {
    for (const watch of this.#watches) watch.reportAtOnce(isOn);
  }

  onReplaced(): void {
    this.#watches[0]?.onReplaced();
  }

  get path(): string {
    return this.#state?._snapshotPath ?? '';
  }

  onEvent(event: Circus.Event): void {
    if (event.name === 'setup')
      this.#expect = (event.runtimeGlobals as unknown as { expect: Expect }).expect;
    // The first `add_hook` event comes after circus has made the snapshot state, and before the test file loads.
    const made =
      !this.#state && event.name === 'add_hook' && this.#expect?.getState().snapshotState;
    if (made) {
      this.#adopt(made);
      this.onMade?.();
    }
    for (const watch of this.#watches) watch.onEvent(event);
    // A matcher with a snapshot state of its own does get its snapshots updated under `-u`, so it needs no warning.
    if (event.name !== 'teardown' || !this.#misled || this.#watches.length > 1) return;
    const text =
      `The snapshots of ${this.#misled} were not updated in ${this.#file.name}, whose tests run in several ` +
      "processes: each might drop the others' entries. Run -u with --no-isolation to update them.";
    this.#options.link.emit({ type: 'warning', text });
  }

  /**
   * Starts to watch for the extra `SnapshotState` objects that some custom matchers create.
   * `libraries` are the paths of the copies of jest-snapshot that the test file has loaded.
   */
  follow(isPartial: boolean, runtime: Runtime, libraries: Iterable<string>): void {
    this.#isPartial = isPartial;
    if (!isPartial || !this.#state) return;
    this.#guardCounters(this.#state);
    this.#catchStates(Object.getPrototypeOf(this.#state) as SnapshotInternals);
    for (const file of libraries) {
      const { SnapshotState } = runtime.requireActual<typeof import('jest-snapshot')>(file, file);
      this.#catchStates(SnapshotState.prototype as unknown as SnapshotInternals, file);
    }
  }

  #adopt(state: SnapshotInternals): void {
    this.#state = state;
    this.#watches.push(new SnapshotWatch(state, this.#options));
    if (state._updateSnapshot !== 'all') return;
    // `-u` is hidden from third-party matchers, which might delete as obsolete the snapshots of tests that run in other processes.
    const get = (): string => {
      const reader = (this.#isPartial ?? this.#file.mayBePartial) ? callerFile(get) : undefined;
      if (reader === undefined || SAFE_READERS.test(reader)) return 'all';
      this.#misled = reader;
      return 'new';
    };
    const set = (value: string): boolean =>
      Reflect.defineProperty(state, '_updateSnapshot', { value, writable: true });
    Reflect.defineProperty(state, '_updateSnapshot', { get, set });
  }

  /** Fails a matcher that numbers its snapshot files by Jest's counters, if it could pick another test's file. */
  #guardCounters(state: SnapshotInternals): void {
    let counters = state._counters;
    const get = (): typeof counters => {
      const isUnsure = [...this.#options.progress.running.values()].some((it) => it.deferSnapshots);
      const reader = isUnsure ? callerFile(get) : undefined;
      if (reader === undefined || JESTS_OWN.test(reader)) return counters;
      throw new Error(
        "This matcher numbers its snapshots by the test's full name, and an earlier test of the same name " +
          'runs in another process. Give the tests different names, or put them in one group.',
      );
    };
    Reflect.defineProperty(state, '_counters', {
      get,
      set: (it: typeof counters) => (counters = it),
    });
  }

  /**
   * Intercepts each instance of a `SnapshotState` class at its first use, so
   * that the parent writes the snapshot file in its place.
   */
  #catchStates(prototype: SnapshotInternals, library?: string): void {
    const watch = (state: SnapshotInternals): void => {
      if (this.#misled && state._updateSnapshot === 'new') state._updateSnapshot = 'all';
      // The snapshot state gets Jest's original methods back, or its `SnapshotWatch` would call the interceptors and recurse.
      Object.assign(state, real);
      const owner = { path: state._snapshotPath, library, prunes: false };
      this.#watches.push(new SnapshotWatch(state, { ...this.#options, owner }));
    };
    const real = Object.fromEntries(
      METHODS.map((name) => [name, Reflect.get(prototype, name) as unknown]),
    );
    for (const name of METHODS) {
      Reflect.set(prototype, name, function (this: SnapshotInternals, ...args: unknown[]): unknown {
        const isNew = !Object.hasOwn(this, 'match');
        if (isNew) watch(this);
        const method = (isNew ? Reflect.get(this, name) : real[name]) as (
          ...args: unknown[]
        ) => unknown;
        return method.apply(this, args);
      });
    }
  }
}
