import path from 'node:path';
import { awayFrom, backTo } from '../../../src/merge/move-line';
import { moveOptions, patternsAwayFrom, patternsBackTo } from '../../../src/merge/move-options';

const onPosix = path.sep === '/' ? test : test.skip;

onPosix('patterns move only where they start with a root', () => {
  const patterns = (project, run) => ({
    coveragePathIgnorePatterns: [`^${project}/gen`, `${run}/lib`, '/apple/', '/src/app/'],
    forceCoverageMatch: [`!${project}/*.t.js`, '**/*.t.js'],
  });
  const away = patternsAwayFrom(patterns('/app/a', '/app'), { project: '/app/a', run: '/app' });

  expect(patternsBackTo(away, { project: '/ci/a', run: '/ci' })).toEqual(patterns('/ci/a', '/ci'));
});

onPosix("a threshold's folder keeps its last slash, and empty thresholds are none", () => {
  const move = (coverageThreshold) =>
    moveOptions(moveOptions({ coverageThreshold } as never, awayFrom('/app')), backTo('/ci'))
      .coverageThreshold;

  expect(Object.keys(move({ global: {}, '/app/src/': {}, './lib': {} }))).toEqual([
    'global',
    '/ci/src/',
    './lib',
  ]);
  expect(move({})).toBeUndefined();
});
