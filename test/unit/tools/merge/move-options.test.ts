import path from 'node:path';
import { awayFrom, backTo } from '../../../../src/tools/merge/move-line';
import {
  moveOptions,
  patternsAwayFrom,
  patternsBackTo,
} from '../../../../src/tools/merge/move-options';

/** Jest gives a root in the system's own form, a glob with slashes, and a pattern with escaped backslashes on Windows. */
const root = (folder) => path.resolve(folder);
const asGlob = (file) => file.replaceAll(path.sep, '/');
const asPattern = (text) => asGlob(text).replaceAll('/', path.sep === '/' ? '/' : '\\\\');

test('patterns move only where they start with a root', () => {
  const patterns = (project, run) => ({
    coveragePathIgnorePatterns: [`^${project}/gen`, `${run}/lib`, '/apple/', '/src/app/'].map(
      asPattern,
    ),
    forceCoverageMatch: [`!${project}/*.t.js`, '**/*.t.js'].map(asGlob),
  });
  const away = patternsAwayFrom(patterns(root('/app/a'), root('/app')), {
    project: root('/app/a'),
    run: root('/app'),
  });

  expect(patternsBackTo(away, { project: root('/ci/a'), run: root('/ci') })).toEqual(
    patterns(root('/ci/a'), root('/ci')),
  );
});

test("a threshold's folder keeps its last slash, and empty thresholds are none", () => {
  const move = (coverageThreshold) =>
    moveOptions(
      moveOptions({ coverageThreshold } as never, awayFrom(root('/app'))),
      backTo(root('/ci')),
    ).coverageThreshold;

  expect(Object.keys(move({ global: {}, [root('/app/src') + path.sep]: {}, './lib': {} }))).toEqual(
    ['global', root('/ci/src') + path.sep, './lib'],
  );
  expect(move({})).toBeUndefined();
});
