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
  const leaders = new Map<string, string>();
  const leaderOf = (key: string): string => {
    let leader = key;
    while (leaders.has(leader)) leader = leaders.get(leader) as string;
    if (leader !== key) leaders.set(key, leader);
    return leader;
  };
  for (const file of files) {
    for (const group of timings.get(file)?.groups ?? []) {
      const [own, other] = [leaderOf(`file ${file}`), leaderOf(`group ${group}`)];
      if (own !== other) leaders.set(own, other);
    }
  }

  const known = files.flatMap((file) => timings.get(file)?.duration ?? []).sort((a, b) => a - b);
  const median = known[known.length >> 1] ?? 1;
  const bundles = new Map<string, Bundle>();
  for (const file of files) {
    const leader = leaderOf(`file ${file}`);
    const joined = bundles.get(leader) ?? { files: [], duration: 0 };
    joined.files.push(file);
    // A file counts as at least 1 ms, so that instant files are spread and not heaped on one shard.
    joined.duration += Math.max(timings.get(file)?.duration ?? median, 1);
    bundles.set(leader, joined);
  }
  return [...bundles.values()];
}
