// This file compares a host's folder with the files that the copy should have, and writes nothing.
import { lstatSync, readdirSync, type Stats } from 'node:fs';
import path from 'node:path';
import { contentDigest } from '../../execute/hosts/ssh/content';
import type { PlannedFile } from '../../execute/hosts/ssh/messages';
import { memoize } from '../../shared/system/memoize';
import { listOf } from '../../shared/system/text';
import { readRecord } from './record';

const MOST_NAMED = 10;

export interface Survey {
  /** The files that earlier runs have copied to the host and nobody has changed, each with its digest. */
  owned: Map<string, string>;
  removals: string[];
  /** The files that were never copied to the host but have the right content already. They are never changed or deleted. */
  borrowed: string[];
  leftovers: string[];
  wanted: number[];
}

/** The result of looking up a path. If a file or link replaces one of the path's folders, `name` is that file or link. */
interface Found {
  name: string;
  stats: Stats;
}

/** Works out which files to write and delete in a copy. Throws if that would change a file that was never copied there. */
export function survey(
  root: string,
  files: readonly PlannedFile[],
  onProgress: () => void,
): Survey {
  const find = finderIn(root);
  const spell = spellerIn(root);
  const digestOf = ({ name, stats }: Found): string => {
    onProgress();
    return contentDigest(path.join(root, name), stats);
  };
  const record = readRecord(root);
  const planned = new Map(files.map((it) => [it.name, it.digest]));
  const owned = new Map<string, string>();
  const leaving = new Set<string>();
  for (const name of record.names) {
    const found = find(name);
    if (found?.name !== name || found.stats.isDirectory()) continue;
    const digest = digestOf(found);
    if (digest !== planned.get(name) && !record.isIntact(name, digest, found.stats)) continue;
    owned.set(name, digest);
    if (!planned.has(name)) leaving.add(spell(name));
  }

  const isLeaving = (found: Found): boolean => {
    if (!found.stats.isDirectory()) return leaving.size > 0 && leaving.has(spell(found.name));
    const inner = readdirSync(path.join(root, found.name)).map((it) => find(`${found.name}/${it}`));
    return inner.length > 0 && inner.every((it) => !it || isLeaving(it));
  };
  const wanted: number[] = [];
  const borrowed: string[] = [];
  const obstacles = new Set<string>();
  for (const [place, { name, digest, mode, target }] of files.entries()) {
    const found = find(name);
    if (!found || isLeaving(found)) wanted.push(place);
    else if (owned.has(name)) {
      const hasMode = target !== undefined || (found.stats.mode & 0o777) === mode;
      if (owned.get(name) !== digest || !hasMode) wanted.push(place);
    } else if (found.name === name && digestOf(found) === digest) borrowed.push(name);
    else obstacles.add(found.name);
  }
  if (obstacles.size > 0) throw inTheWay(root, [...obstacles]);
  const leftovers = [...record.names, ...record.borrowed].filter((name) => {
    const found = planned.has(name) || owned.has(name) ? undefined : find(name);
    return found?.name === name && !found.stats.isDirectory();
  });
  const removals = [...owned.keys()].filter((it) => !planned.has(it));
  return { owned, removals, borrowed, leftovers, wanted };
}

/** Returns a function that looks up a path in the copy without following any symlink. */
export function finderIn(root: string): (name: string) => Found | undefined {
  const find = memoize((name: string): Found | undefined => {
    const folder = path.posix.dirname(name);
    if (folder !== '.') {
      const above = find(folder);
      if (!above?.stats.isDirectory()) return above;
    }
    const stats = lstatSync(path.join(root, name), { throwIfNoEntry: false });
    return stats && { name, stats };
  });
  return find;
}

/**
 * Returns a function that spells a file's name as the disk does. On a disk that ignores case, only a
 * folder's listing shows that the copy still has Lib.js after the project has renamed it to lib.js.
 */
function spellerIn(root: string): (name: string) => string {
  const fold = (name: string): string => name.normalize().toLowerCase();
  const listingOf = memoize((folder: string) => new Set(readdirSync(path.join(root, folder))));
  const spell = (name: string): string => {
    if (name === '.') return name;
    const [folder, given] = [spell(path.posix.dirname(name)), path.posix.basename(name)];
    const names = listingOf(folder);
    const stored = names.has(given) ? given : [...names].find((it) => fold(it) === fold(given));
    return path.posix.join(folder, stored ?? given);
  };
  return spell;
}

export function inTheWay(root: string, names: string[]): Error {
  const recorded = readRecord(root).names;
  const notes = names.map(
    (it) => `${it}${recorded.includes(it) ? ' (changed there since the last run)' : ''}`,
  );
  const heading = `the copy would overwrite or delete files in ${root} that it did not make, so it has changed nothing:`;
  const advice = 'Give the host a folder of its own, or move those files away';
  return new Error(`${listOf(heading, notes, MOST_NAMED)}\n${advice}`);
}
