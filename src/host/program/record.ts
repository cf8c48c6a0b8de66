// A copy's folder has a list of the files that this package has copied there. No other file is ever changed or deleted.
import { existsSync, readFileSync, renameSync, type Stats, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import * as v from '@badrap/valita';
import { RECORD } from '../../execute/hosts/ssh/messages';
import { tryOr } from '../../shared/system/fallback';

const TEXTS = v.array(v.string());
const STORED = v.union(
  /** `files` has the allowed digests of each copied file. A file has two while it is being replaced. */
  v.object({ version: v.literal(2), files: v.record(TEXTS), borrowed: TEXTS.optional() }),
  v.object({ version: v.literal(1), files: TEXTS }),
);

export interface CopyRecord {
  names: string[];
  /** The files that the last run did not need to copy, because the host already had them with the right content. */
  borrowed: string[];
  /** Whether a copied file is unchanged since the last run that used the copy. */
  isIntact(name: string, digest: string, stats: Stats): boolean;
}

export function readRecord(root: string): CopyRecord {
  const file = path.join(root, RECORD);
  if (!existsSync(file)) return { names: [], borrowed: [], isIntact: () => false };
  const text = readFileSync(file, 'utf8');
  const stored = tryOr(undefined, () => STORED.parse(JSON.parse(text), { mode: 'strip' }));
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
  // Version 1 of the copy's file list has no digests. In a git checkout, a file newer than that list counts as edited.
  const isCheckout = existsSync(path.join(root, '.git'));
  const { mtimeMs } = statSync(file);
  return {
    names: stored.files.filter(isPlain),
    borrowed: [],
    isIntact: (_name, _digest, stats) => !isCheckout || stats.mtimeMs <= mtimeMs,
  };
}

/** Writes the copy's file list atomically, by way of `scratchFile`. */
export function writeRecord(
  root: string,
  digests: ReadonlyMap<string, string[]>,
  borrowed: string[],
  scratchFile: string,
): void {
  const stored: v.Infer<typeof STORED> = {
    version: 2,
    files: Object.fromEntries(digests),
    borrowed,
  };
  writeFileSync(scratchFile, JSON.stringify(stored), { flag: 'wx' });
  renameSync(scratchFile, path.join(root, RECORD));
}

/** Whether a name in the copy's file list stays inside the copy's folder, as every copied file does. */
function isPlain(name: string): boolean {
  return name.split('/').every((it) => !/^\.{0,2}$/.test(it));
}
