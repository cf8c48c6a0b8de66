import type { Circus } from '@jest/types';
import { jestHasChanged, patchJest, PATHS } from '../../shared/jest/internals';
import { snapshotFields, type SnapshotState } from '../../shared/jest/snapshot-state';
import type { CircusLoad } from '../load/load';
import { callerFile } from '../process/frames';
import { SnapshotWatch } from './snapshot-watch';

type Expect = { getState(): { snapshotState?: SnapshotState } };

/** Matches the other snapshot libraries that never drop another process's snapshots when they write their own. */
const SAFE_READERS = /[\\/]jest-(image|file|specific)-snapshot[\\/]/;
const METHODS = ['match', 'fail', 'removeUncheckedKeys', 'save'] as const;

/** Finds a load's snapshot states: Jest's, and those that matchers keep for files of their own. */
export class Snapshots {
  onMade?: () => void;

  readonly #load: CircusLoad;
  readonly #watches: SnapshotWatch[] = [];
  #expect?: Expect;
  #state?: SnapshotState;
  #isPartial?: boolean;
  /** The third-party matcher that was told not to update snapshots under `-u`, since it sees only some of the file's tests. */
  #misled?: string;

  constructor(load: CircusLoad) {
    this.#load = load;
  }

  reportAtOnce(isOn: boolean): void {
    for (const watch of this.#watches) watch.reportAtOnce(isOn);
  }

  onReplaced(): void {
    this.#watches[0]?.onReplaced();
  }

  get path(): string {
    return snapshotFields(this.#state ?? jestHasChanged('circus has made no snapshot state')).path;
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
      `The snapshots of ${this.#misled} were not updated in ${this.#load.file.name}, whose tests run in several ` +
      "processes: each might drop the others' entries. Run -u with --no-isolation to update them.";
    this.#load.link.emit({ type: 'warning', text });
  }

  /** Starts to watch for the extra `SnapshotState` objects that some custom matchers create. */
  follow(isPartial: boolean): void {
    const { runtime, transformer } = this.#load;
    this.#isPartial = isPartial;
    if (!isPartial || !this.#state) return;
    this.#guardCounters(this.#state);
    this.#catchStates(Object.getPrototypeOf(this.#state) as SnapshotState);
    for (const file of transformer.snapshotLibraries) {
      const library = runtime.requireActual<{ SnapshotState: { prototype: never } }>(file, file);
      this.#catchStates(library.SnapshotState.prototype, file);
    }
  }

  #adopt(state: SnapshotState): void {
    this.#state = state;
    this.#watches.push(new SnapshotWatch(state, this.#load));
    const fields = snapshotFields(state);
    if (fields.update !== 'all') return;
    // `-u` is hidden from third-party matchers, which might delete as obsolete the snapshots of tests that run in other processes.
    const get = (): string => {
      const reader =
        (this.#isPartial ?? this.#load.file.mayBePartial) ? callerFile(get) : undefined;
      if (reader === undefined || PATHS.snapshots.test(reader) || SAFE_READERS.test(reader))
        return 'all';
      this.#misled = reader;
      return 'new';
    };
    const set = (value: string): boolean =>
      Reflect.defineProperty(fields, 'update', { value, writable: true });
    Reflect.defineProperty(fields, 'update', { get, set });
  }

  /** Fails a matcher that numbers its snapshot files by Jest's counters, if it could pick another test's file. */
  #guardCounters(state: SnapshotState): void {
    const fields = snapshotFields(state);
    let { counters } = fields;
    const get = (): typeof counters => {
      const isUnsure = [...this.#load.running.values()].some((it) => it.deferSnapshots);
      const reader = isUnsure ? callerFile(get) : undefined;
      if (reader === undefined || PATHS.snapshots.test(reader)) return counters;
      throw new Error(
        "This matcher numbers its snapshots by the test's full name, and an earlier test of the same name " +
          'runs in another process. Give the tests different names, or put them in one group.',
      );
    };
    Reflect.defineProperty(fields, 'counters', {
      get,
      set: (it: typeof counters) => (counters = it),
    });
  }

  /**
   * Intercepts each instance of a `SnapshotState` class at its first use, so
   * that the parent writes the snapshot file in its place.
   */
  #catchStates(prototype: SnapshotState, library?: string): void {
    const watch = (state: SnapshotState): void => {
      const fields = snapshotFields(state);
      if (this.#misled && fields.update === 'new') fields.update = 'all';
      // The snapshot state gets Jest's original methods back, or its `SnapshotWatch` would call the interceptors and recurse.
      Object.assign(state, real);
      const owner = { path: fields.path, library, prunes: false };
      this.#watches.push(new SnapshotWatch(state, this.#load, owner));
    };
    const real = Object.fromEntries(
      METHODS.map((name) => [name, Reflect.get(prototype, name) as unknown]),
    );
    for (const name of METHODS) {
      const method = function (this: SnapshotState, ...args: unknown[]): unknown {
        const isNew = !Object.hasOwn(this, 'match');
        if (isNew) watch(this);
        return Reflect.apply(Reflect.get(isNew ? this : real, name) as () => unknown, this, args);
      };
      patchJest(prototype, { [name]: method });
    }
  }
}
