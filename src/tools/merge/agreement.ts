import { inspect, isDeepStrictEqual } from 'node:util';
import { UsageError } from '../../shared/options/checks';

export function agreedOn<Item extends { name: string }, Value>(
  subject: string,
  shards: readonly Item[],
  read: (shard: Item) => Value,
): Value | undefined {
  const [first] = shards;
  if (!first) return undefined;
  const value = read(first);
  const other = shards.find((shard) => !isDeepStrictEqual(read(shard), value));
  if (!other) return value;
  throw new UsageError(
    `The results files differ in ${subject}: ${showWhole(value)} in ${first.name}, and ${showWhole(read(other))} in ${other.name}. Run all the CI jobs with the same code and options.`,
  );
}

/** Prints a value on one line and to any depth, since two thresholds may differ only deep down. */
export function showWhole(value: unknown): string {
  if (value === undefined) return 'none';
  return inspect(value, { depth: null, breakLength: Infinity, compact: true });
}
