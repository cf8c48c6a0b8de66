// The record in a copy's folder lists the files that copies have made there. No other file is ever
// changed or deleted.
import { existsSync, readFileSync, renameSync, type Stats, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { RECORD } from '../messages';

type Stored =
  /** Each file's name has the digests that the file may have, which are two while it is being replaced. */
  | { version: 2; files: Record<string, string[]>; borrowed?: string[] }
  | { version: 1; files: string[] };

export interface CopyRecord {
  names: string[];
  /** The files that the last run used though no copy made them, since they had the right content. */
  borrowed: string[];
  /** Whether a recorded file is still as a copy or its run has left it. */
  isIntact(name: string, digest: string, stats: Stats): boolean;
}

export function readRecord(root: string): CopyRecord {
  const file = path.join(root, RECORD);
  if (!existsSync(file)) return { names: [], borrowed: [], isIntact: () => false };
  const stored = parse(readFileSync(file, 'utf8'));
  if (!stored) {
    throw new Error(
      `${file} is damaged, or is from a later jest-isolated. Delete that copy, or choose another folder`,
    );
  }
  if (stored.version === 2) {
    const digests = new Map(Object.entries(stored.files));
    return {
      names: [...digests.keys()].filter(isPlain),
      borrowed: (stored.borrowed ?? []).filter(isPlain),
      isIntact: (name, digest) => digests.get(name)?.includes(digest) ?? false,
    };
  }
  // Version 1 of the record has no digests, and may have been written into a checkout in which someone works.
  const isCheckout = existsSync(path.join(root, '.git'));
  const { mtimeMs } = statSync(file);
  return {
    names: stored.files.filter(isPlain),
    borrowed: [],
    isIntact: (_name, _digest, stats) => !isCheckout || stats.mtimeMs <= mtimeMs,
  };
}

/** Writes the record through `scratchFile`, so that no reader ever sees a part of it. */
export function writeRecord(
  root: string,
  digests: ReadonlyMap<string, string[]>,
  borrowed: string[],
  scratchFile: string,
): void {
  const stored: Stored = { version: 2, files: Object.fromEntries(digests), borrowed };
  writeFileSync(scratchFile, JSON.stringify(stored), { flag: 'wx' });
  renameSync(scratchFile, path.join(root, RECORD));
}

function parse(text: string): Stored | undefined {
  try {
    const stored = JSON.parse(text) as Stored;
    const areTexts = (items: string[]): boolean => items.every((it) => typeof it === 'string');
    const isSound =
      stored.version === 1
        ? areTexts(stored.files)
        : stored.version === 2 &&
          [...Object.values(stored.files), stored.borrowed ?? []].every(areTexts);
    return isSound ? stored : undefined;
  } catch {
    return undefined;
  }
}

/** Whether a recorded name stays inside the folder. Any other name cannot be that of a copied file. */
function isPlain(name: string): boolean {
  return name.split('/').every((it) => !/^\.{0,2}$/.test(it));
}
