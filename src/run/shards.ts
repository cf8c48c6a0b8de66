import { addTo } from '../shared/system/lists';
import { reachable } from '../shared/system/reachable';
import type { Timings } from './timings';

interface Bundle {
  files: string[];
  duration: number;
}

/**
 * Splits files into shards of even duration, keeping the files of a named group together. The split depends
 * only on the arguments, and not on their order, so every shard comes to the same split.
 */
export function partition(files: readonly string[], timings: Timings, count: number): string[][] {
  const shards = Array.from({ length: count }, (): Bundle => ({ files: [], duration: 0 }));
  // Files of equal duration stay in path order, since the sort is stable.
  const longestFirst = bundle([...new Set(files)].sort(), timings).sort(
    (a, b) => b.duration - a.duration,
  );
  for (const { files, duration } of longestFirst) {
    const lightest = shards.reduce((best, shard) =>
      shard.duration < best.duration ? shard : best,
    );
    for (const file of files) lightest.files.push(file);
    lightest.duration += duration;
  }
  return shards.map((shard) => shard.files);
}

function bundle(files: string[], timings: Timings): Bundle[] {
  const groupsOf = (file: string): string[] => timings.get(file)?.groups ?? [];
  const members = new Map<string, [string, ...string[]]>();
  for (const file of files) for (const group of groupsOf(file)) addTo(members, group, file);
  const filesOf = (group: string): string[] => members.get(group) ?? [];

  const known = files.flatMap((file) => timings.get(file)?.duration ?? []).sort((a, b) => a - b);
  const median = known[known.length >> 1] ?? 1;
  // A file counts as at least 1 ms, so that instant files are spread and not heaped on one shard.
  const durationOf = (file: string): number => Math.max(timings.get(file)?.duration ?? median, 1);
  const left = new Set(files);
  return files.flatMap((first) => {
    if (!left.has(first)) return [];
    const groups = reachable(groupsOf(first), (group) => filesOf(group).flatMap(groupsOf));
    const joined = [first, ...[...groups].flatMap(filesOf)].filter((it) => left.delete(it)).sort();
    return { files: joined, duration: joined.reduce((sum, it) => sum + durationOf(it), 0) };
  });
}
