import { UsageError } from '../../shared/options/checks';
import { listOf } from '../../shared/system/text';

const MOST_LISTED = 20;

/**
 * Gives each test an id: `<path>::<full name>`, on one line. Tests that would share an id are told
 * apart by ` #1`, ` #2` and so on, in order.
 */
export function assignIds(tests: readonly { path: string; fullName: string }[]): string[] {
  const plain = tests.map(({ path, fullName }) => oneLine(`${path}::${fullName}`));
  const counts = new Map<string, number>();
  for (const id of plain) counts.set(id, (counts.get(id) ?? 0) + 1);
  const taken = new Set(plain.filter((id) => counts.get(id) === 1));
  const lastNumbers = new Map<string, number>();
  return plain.map((id) => {
    if (counts.get(id) === 1) return id;
    let number = (lastNumbers.get(id) ?? 0) + 1;
    // Tests with the same id get a suffix such as ` #2`. A number is passed over if a real title already ends that way.
    while (taken.has(`${id} #${number}`)) number++;
    lastNumbers.set(id, number);
    return `${id} #${number}`;
  });
}

export function findById<T>(given: string, byId: ReadonlyMap<string, T>): T {
  const exact = byId.get(given);
  if (exact !== undefined) return exact;
  const wanted = normalize(given);
  const ids = [...byId.keys()];
  const readings = [
    (id: string): boolean => normalize(id) === wanted,
    (id: string): boolean => normalize(id).endsWith(`::${wanted}`),
    (id: string): boolean => normalize(id).includes(wanted),
    (id: string): boolean => [id, id.replace(/^.*?::/, '')].map(loosen).includes(loosen(given)),
    (id: string): boolean => loosen(id).includes(loosen(given)),
  ];
  const matches =
    readings.map((reads) => ids.filter(reads)).find((found) => found.length > 0) ?? [];
  if (matches.length === 1) return byId.get(matches[0] as string) as T;
  if (matches.length > 1) {
    throw new UsageError(
      listOf(`"${given}" fits ${matches.length} tests. Use one of:`, matches, MOST_LISTED),
    );
  }
  const advice = listOf(' The nearest are:', nearest(wanted, ids));
  throw new UsageError(`"${given}" fits no test that would run.${advice}`);
}

/** Normalizes a test's id, since editors trim lines, and Windows and shells spell a path in their own ways. */
function normalize(id: string): string {
  const path = /^.*?(?=::)/.exec(id)?.[0] ?? '';
  const spelt = path.replaceAll('\\', '/') + id.slice(path.length);
  return oneLine(spelt.trim().replace(/^\.\//, '')).normalize();
}

function loosen(id: string): string {
  return normalize(id.replace(/^\s*[●✕✓]/, '').replace(/\s+/g, ' '))
    .replace(/(\s|›|::|\\[nrt])+/g, ' ')
    .trim()
    .toLowerCase();
}

function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character < ' '
      ? JSON.stringify(character).slice(1, -1)
      : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Suggests the test ids that share the most three-letter sequences with a text, which may be only part of an id. */
function nearest(wanted: string, ids: string[]): string[] {
  const runs = [...wanted.toLowerCase().matchAll(/(?=(.{3}))/g)].map(([, run]) => run as string);
  const score = (id: string): number => runs.filter((run) => id.toLowerCase().includes(run)).length;
  const scored = ids.map((id) => ({ id, score: score(id) })).sort((a, b) => b.score - a.score);
  return scored.slice(0, 5).map(({ id }) => id);
}
