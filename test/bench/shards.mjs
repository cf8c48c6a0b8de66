import { createRequire } from 'node:module';
import path from 'node:path';
import { printTable, range, target, times } from './measure.mjs';

const FILES = 10_000;
const SHARDS = 64;

/** Simulates both sequencers on log-normal durations: a median of 1 s, and a few files of minutes. */
export function shards({ root }) {
  const require = createRequire(path.join(root, 'index.js'));
  let state = 1;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());
  const timings = new Map(
    range(FILES).map((index) => [
      `f${index}.test.js`,
      { duration: 1000 * Math.exp(1.5 * normal()), groups: [] },
    ]),
  );
  const durations = [...timings.values()].map(({ duration }) => duration);
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  // No split can beat an even share, or the longest file.
  const bound = Math.max(sum(durations) / SHARDS, ...durations);
  const slowest = (split) =>
    Math.max(...split.map((files) => sum(files.map((file) => timings.get(file).duration))));

  const { partition } = require(path.join(root, 'node_modules/jest-isolated/dist/run/shards.js'));
  const ours = slowest(partition([...timings.keys()], timings, SHARDS)) / bound;
  const sequencer = new (require('@jest/test-sequencer').default)({});
  const tests = [...timings.keys()].map((name) => ({
    name,
    path: `/${name}`,
    context: { config: { rootDir: '/' } },
  }));
  const stock = range(SHARDS).map((index) =>
    sequencer.shard(tests, { shardIndex: index + 1, shardCount: SHARDS }).map(({ name }) => name),
  );

  printTable(`The slowest of ${SHARDS} shards of ${FILES} files, against the best possible`, [
    { Split: "Jest's own", Ratio: times(slowest(stock) / bound) },
    { Split: 'By timings', Ratio: times(ours) },
  ]);
  return [target('The slowest shard, against the best possible', ours, { 'at most': 1.05 })];
}
