import type { Circus } from '@jest/types';
import { patchJest, type SnapshotFields } from '../../shared/jest/internals';
import {
  isNamedAfter,
  type MatchOptions,
  skipToEqual,
  snapshotFields,
  type SnapshotState,
} from '../../shared/jest/snapshot-state';
import { isTrial } from '../../shared/protocol/job';
import type {
  DeferredSnapshot,
  SnapshotChanges,
  SnapshotOwner,
} from '../../shared/protocol/snapshots';
import { patch } from '../../shared/system/patch';
import { normalize } from '../../shared/system/unmocked';
import type { CircusLoad } from '../load/load';
import { blocksAround } from '../tests/tree';

/** Stops one snapshot state from writing its file, and reports its changes to the parent after each test instead. */
export class SnapshotWatch {
  readonly #state: SnapshotState;
  readonly #fields: SnapshotFields;
  readonly #load: CircusLoad;
  readonly #owner?: SnapshotOwner;
  #stored: Record<string, string>;
  /** The state of each snapshot key as last sent to the parent. An absent key counts as stored and unused. */
  readonly #reported = new Map<string, { used: boolean; value?: string }>();
  readonly #counters = new Map<string, number>();
  #deferred: (DeferredSnapshot & { by: Circus.TestEntry })[] = [];
  #isTouched = false;
  #isEager = false;
  #lastCounts = '0,0,0,0';

  constructor(state: SnapshotState, load: CircusLoad, owner?: SnapshotOwner) {
    this.#state = state;
    this.#fields = snapshotFields(state);
    this.#load = load;
    this.#owner = owner;
    this.#stored = { ...this.#fields.data };
    const match = Reflect.get(state, 'match');
    const fail = Reflect.get(state, 'fail');
    patchJest(state, {
      match: (given) => this.#take(given.testName, () => match.call(state, given), given),
      fail: (name, ...rest) => this.#take(name, () => fail.call(state, name, ...rest)),
      save: () => ({ deleted: false, saved: false }),
    });
    if (!owner) return;
    const removeUncheckedKeys = (): void => {
      owner.prunes = this.#isTouched = true;
    };
    patchJest(state, { removeUncheckedKeys });
  }

  onEvent(event: Circus.Event): void {
    if (event.name === 'test_retry') {
      this.#deferred = this.#deferred.filter(({ by }) => by !== event.test);
      this.#isTouched = true;
    }
    if (event.name === 'test_done') this.#report(false);
    if (event.name === 'teardown') this.#report(true);
  }

  onReplaced(): void {
    this.#stored = { ...this.#fields.data };
  }

  reportAtOnce(isOn: boolean): void {
    this.#isEager = isOn;
    this.#report(false);
  }

  #take<T>(name: string, call: () => T, options?: MatchOptions): T {
    const result = this.#judge(name, call, options);
    if (this.#isEager) this.#report(false);
    return result;
  }

  #judge<T>(name: string, call: () => T, options?: MatchOptions): T {
    const state = this.#state;
    this.#isTouched = true;
    const [by, entry] = this.#findDeferring(name) ?? [];
    if (by && isTrial(this.#load.job)) {
      // A trial does not know the number in a snapshot's key, so it accepts any stored snapshot that has the test's name.
      this.#fields.counters.set(name, 0);
      if (options) skipToEqual(state, name, serializeOnly(state, options).value);
    } else if (by && entry) {
      const deferred = { test: entry.id, name, by };
      this.#deferred.push(deferred);
      if (!options || options.isInline || options.testFailing) return call();
      const { value, result } = serializeOnly(state, options);
      Object.assign(deferred, { value, stack: new Error().stack });
      return result as T;
    }
    const result = call();
    this.#counters.set(name, this.#fields.counters.get(name) ?? 0);
    return result;
  }

  #findDeferring(name: string): [Circus.TestEntry, { id: number }] | undefined {
    return [...this.#load.running].find(
      ([test, { deferSnapshots }]) =>
        deferSnapshots &&
        isNamedAfter(name, [...blocksAround(test), test].map((it) => it.name).join(' ')),
    );
  }

  #report(isLast: boolean): void {
    const state = this.#state;
    // A change in the snapshot counts also shows activity, since jest-image-snapshot updates them without calling Jest's matcher.
    const { added, matched, unmatched, updated } = state;
    const counts = [added, matched, unmatched, updated].join();
    const isActive = this.#isTouched || counts !== this.#lastCounts;
    if (!isActive && !isLast) return;
    const keys = this.#changedKeys();
    if (!isActive && keys.length === 0) return;
    this.#isTouched = false;
    this.#lastCounts = counts;
    const changes: SnapshotChanges = {
      owner: this.#owner,
      keys,
      counts: { added, matched, unmatched, updated },
      dirty: this.#fields.isDirty,
      counters: [...this.#counters],
      // On Windows, the path that Jest records for an inline snapshot has forward slashes, so the path is normalized.
      inline: this.#fields.inline.map((it) => ({
        ...it,
        frame: { ...it.frame, file: normalize(it.frame.file) },
      })),
      deferred: this.#deferred.map((it) => ({ ...it, by: undefined })),
    };
    this.#counters.clear();
    this.#load.link.emit({ type: 'snapshots', changes });
  }

  #changedKeys(): SnapshotChanges['keys'] {
    const { data, unchecked } = this.#fields;
    const keys: SnapshotChanges['keys'] = [];
    for (const key of new Set([...Object.keys(data), ...this.#reported.keys()])) {
      const used = !unchecked.has(key);
      const value = data[key] === this.#stored[key] ? undefined : data[key];
      const before = this.#reported.get(key);
      if (used === (before?.used ?? false) && value === before?.value) continue;
      this.#reported.set(key, { used, value });
      keys.push({ key, used, value });
    }
    return keys;
  }
}

/** Has Jest serialize a value into a throwaway snapshot state, where the match always passes. */
function serializeOnly(
  state: SnapshotState,
  options: MatchOptions,
): { value?: string; result: unknown } {
  const prototype = Object.getPrototypeOf(state) as SnapshotState;
  const scratch = Object.assign(Object.create(prototype) as SnapshotState, state);
  // A state with a `match` of its own is not taken for one that a third-party matcher has made.
  patch(scratch, 'match', undefined);
  const empty = { counters: new Map(), inline: [], data: {}, unchecked: new Set(), update: 'all' };
  const fields = Object.assign(snapshotFields(scratch), empty) as SnapshotFields;
  const result = prototype.match.call(scratch, { ...options, testIdentity: undefined });
  return { value: fields.data[result.key], result };
}
