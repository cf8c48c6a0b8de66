// Tests from a loop over shuffled data can have the same titles in every load, and other data behind those titles. If
// their processes took them by title, some data would be tested twice and some never. So this file matches them by their data.
import type { Cases, Column } from '../../shared/protocol/cases';
import { addTo } from '../../shared/system/lists';
import { codeOf } from '../../shared/system/unmocked';
import { fingerprint } from '../process/fingerprint';
import { type PartReader, withReader } from '../process/parts';

/** All that a test has of its own: its body, with the variables that the body has captured, and its row of `.each`. */
export interface Case {
  body: unknown;
  row: unknown;
}

/** The length of the path from a case to its row, or to a variable of its body. */
const WHOLE = { row: 1, body: 2 } as Record<string, number>;
const LONGEST_PATH = 6;
/** The most values of one case that are compared, which bounds the work for large data. */
const MOST_VALUES = 200;

/**
 * Finds the sets of tests that have the same body or come from the same call, and the values in which the tests of each
 * set differ. `sites` names the call that has declared each test.
 */
export function findCases(all: readonly Case[], sites: readonly string[]): Cases[] {
  const alike = new Map<string, [number, ...number[]]>();
  for (const [place, { body }] of all.entries()) {
    if (typeof body !== 'function') continue;
    addTo(alike, `body ${codeOf(body)}`, place);
    addTo(alike, `site ${sites[place]}`, place);
  }
  const sets = new Map([...alike.values()].map((places) => [places.join(), places]));
  return withReader((reader) =>
    [...sets.values()].flatMap((places) => {
      const cases = places.map((place) => all[place]);
      const columns = places.length > 1 ? findColumns(cases, reader) : [];
      return columns.length > 0 ? { places, columns } : [];
    }),
  );
}

/**
 * Finds, for each test in `own` whose data has moved to another test, the place of the test that has that data now.
 * That place is `undefined` if no test has all of it. Data that is new in this load, such as a random id, is ignored.
 */
export function findMovedCases(
  all: readonly Case[],
  expected: readonly Cases[],
  own: ReadonlySet<number>,
): Map<number, number | undefined> {
  const moved = new Map<number, number | undefined>();
  withReader((reader) => {
    const digestOf = ({ path, isShared }: Column, place: number, position: number): number => {
      const value = path.reduce<unknown>((it, key) => reader.partsOf(it).get(key), all[place]);
      return fingerprint(isShared && Array.isArray(value) ? value[position] : value);
    };
    for (const { places, columns } of expected) {
      const changed = places.filter(
        (place, at) =>
          own.has(place) && columns.some((it) => digestOf(it, place, at) !== it.digests[at]),
      );
      if (changed.length === 0) continue;
      const kept = columns
        .map((it) => ({ ...it, now: places.map((place, at) => digestOf(it, place, at)) }))
        .filter(({ digests, now }) => isSameInAnyOrder(digests, now));
      const sure = kept.filter(
        ({ isWeak, digests, now }) => !isWeak || digests.join() === now.join(),
      );
      for (const place of changed.filter((it) => !moved.has(it))) {
        const at = places.indexOf(place);
        const find = (among: typeof kept): number | undefined =>
          [at, ...places.keys()].find((other) =>
            among.every((it) => it.now[other] === it.digests[at]),
          );
        const found = find(kept) ?? find(sure);
        if (found !== at) moved.set(place, places[found ?? -1]);
      }
    }
  });
  return moved;
}

function findColumns(cases: unknown[], reader: PartReader): Column[] {
  const columns: Column[] = [];
  const shared: Column[] = [];
  let hasCounter = false;
  const queue = [{ path: [] as string[], values: cases }];
  for (const { path, values } of queue) {
    const [first] = values;
    const whole = WHOLE[path[0] ?? ''] ?? Infinity;
    const isSame = values.every((it) => Object.is(it, first));
    if (isSame && Array.isArray(first) && first.length === cases.length)
      shared.push({ path, isShared: true, digests: Array.from(first, (it) => fingerprint(it)) });
    hasCounter ||= typeof first === 'number' && values.every((it, at) => it === first + at);
    // A value that the cases share holds no data of any one case, so it is searched only for arrays near its top.
    const isHelper = typeof first === 'function' || Array.isArray(first);
    if (isSame && (path.length > whole || (path.length === whole && isHelper))) continue;
    const parts = reader.partsOf(first);
    const isWhole = path.length > 0 && path.length <= whole;
    if (!isSame && (isWhole || parts.size === 0)) {
      const digests = values.map((it) => fingerprint(it));
      const { size } = new Set(digests);
      if (size > 1) columns.push({ path, digests, isWeak: !isWhole && size < cases.length });
    }
    if (path.length === LONGEST_PATH) continue;
    for (const key of parts.keys()) {
      const next = values.map((it) => reader.partsOf(it).get(key));
      const mayHoldArray =
        key === 'body' ||
        (typeof next[0] === 'object' && path.length < whole) ||
        Array.isArray(next[0]);
      const isWorthIt = mayHoldArray || next.some((it) => !Object.is(it, next[0]));
      if (isWorthIt && queue.length < MOST_VALUES)
        queue.push({ path: [...path, key], values: next });
    }
  }
  // An array with an item for each case matters only if the cases have an index by which to pick their item.
  return hasCounter ? [...columns, ...shared] : columns;
}

function isSameInAnyOrder(a: number[], b: number[]): boolean {
  return a.toSorted().join() === b.toSorted().join();
}
