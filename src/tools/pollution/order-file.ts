import { orRefuse, UsageError } from '../../shared/options/checks';
import { readTextFile } from '../../shared/options/text-file';
import type { Entry } from './catalog';
import { findById } from './ids';

/** Matches an order file's version line, which only a future format would have. Version 1 holds only test ids. */
const VERSION_LINE = /^#\s*jest-isolated order (\d+)\s*$/;

export interface OrderFile {
  file: string;
  lines: { number: number; id: string }[];
}

export function readOrderFile(file: string): OrderFile {
  const all = readTextFile(file).split(/\r\n|\r|\n/);
  const version = VERSION_LINE.exec(all[0] ?? '')?.[1];
  if (version !== undefined && version !== '1') {
    throw new UsageError(`${file} is an order file of version ${version}. Upgrade jest-isolated.`);
  }
  const lines = all
    .map((id, place) => ({ number: place + 1, id }))
    .filter(({ id }) => id.trim() !== '' && !/^\s*#(\s|$)/.test(id));
  if (lines.length === 0) throw new UsageError(`${file} has no test id. Write one on each line.`);
  return { file, lines };
}

export function resolveOrder(
  { file, lines }: OrderFile,
  byId: ReadonlyMap<string, Entry>,
): Entry[] {
  const lineOf = new Map<Entry, number>();
  for (const { number, id } of lines) {
    orRefuse(`${file}, line ${number}`, () => {
      const entry = findById(id, byId);
      if (lineOf.has(entry))
        throw new UsageError(`${entry.id} is on line ${lineOf.get(entry)} already.`);
      lineOf.set(entry, number);
    });
  }
  return [...lineOf.keys()];
}
