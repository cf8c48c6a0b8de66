import { UsageError } from '../../shared/options/checks';

/** A results file's position in its CI job. A job without `--shard` is shard 1 of 1. */
export interface Shard {
  name: string;
  index: number;
  count: number;
}

/** Throws unless the results files make up whole sets of shards. Two full sets, as from two CI jobs, are allowed. */
export function checkShards(shards: readonly Shard[]): void {
  const counts = [...new Set(shards.map(({ count }) => count))];
  const faults = counts.flatMap((count) => findFault(shards, count) ?? []);
  if (faults.length > 0) throw new UsageError(faults.join(' '));
}

function findFault(all: readonly Shard[], count: number): string | undefined {
  const shards = all.filter((it) => it.count === count);
  const places = Array.from({ length: count }, (_, place) => ({
    label: `${place + 1}/${count}`,
    names: shards.filter(({ index }) => index === place + 1).map(({ name }) => name),
  }));
  const missing = places.filter(({ names }) => names.length === 0).map(({ label }) => label);
  if (missing.length > 0)
    return `There is no results file for shard ${missing.join(', ')}, though ${shards[0]?.name} is one of ${count} shards.`;
  const most = places.reduce((a, b) => (b.names.length > a.names.length ? b : a));
  const fewer = places.find(({ names }) => names.length < most.names.length);
  return (
    fewer &&
    `Shard ${most.label} is repeated: ${most.names.join(' and ')}, while shard ${fewer.label} has only ${fewer.names.join(' and ')}. ` +
      'Remove the extra results file, or add the one that a CI job lacks.'
  );
}
