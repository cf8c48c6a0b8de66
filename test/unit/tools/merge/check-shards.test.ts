import { checkShards } from '../../../../src/tools/merge/check-shards';

const check = (text) => () =>
  checkShards(
    text.split(' ').map((shard, place) => {
      const [index, count] = shard.split('/').map(Number);
      return { name: `p${place}`, index, count };
    }),
  );

test.each(['1/1 1/1', '2/2 1/2', '1/2 2/2 1/2 2/2 1/1 1/3 2/3 3/3'])(
  '%s are whole jobs',
  (text) => {
    expect(check(text)).not.toThrow();
  },
);

test.each([
  ['1/1 2/3', 'There is no results file for shard 1/3, 3/3, though p1 is one of 3 shards.'],
  ['1/2 2/2 1/2', 'Shard 1/2 is repeated: p0 and p2, while shard 2/2 has only p1.'],
])('%s are not', (text, message) => {
  expect(check(text)).toThrow(message);
});
