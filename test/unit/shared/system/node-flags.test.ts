import { findNodeFlag, nodeFlagsOf } from '../../../../src/shared/system/node-flags';

test('NODE_OPTIONS is split as Node splits it, and comes before the command line', () => {
  const launch = { env: { NODE_OPTIONS: '-r "./a b.js"  --title="x \\"y"' }, execArgv: ['--z'] };

  expect(nodeFlagsOf(launch)).toEqual(['-r', './a b.js', '--title=x "y', '--z']);
});

test('a flag is found under either spelling, and never inside a quoted value', () => {
  const find = (NODE_OPTIONS) => findNodeFlag(/^--cpu-prof/, { env: { NODE_OPTIONS } });

  expect(find('--cpu_prof')).toBe('--cpu-prof');
  expect(find('--title="a --cpu-prof"')).toBeUndefined();
});
