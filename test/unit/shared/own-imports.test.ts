import fs from 'node:fs';
import path from 'node:path';
import { nonEmpty } from '../../support/non-empty';

const DIST = path.join(__dirname, '../../../dist');

// The code cache resolves these imports with no search, so it would miss a folder's index or a JSON file.
test('each relative import of the package that has no extension names a .js file', () => {
  const names = fs.readdirSync(DIST, { recursive: true, encoding: 'utf8' });
  const targets = names
    .filter((name) => name.endsWith('.js') && !name.startsWith('bundles'))
    .flatMap((name) => {
      const source = fs.readFileSync(path.join(DIST, name), 'utf8');
      const calls = source.matchAll(/\brequire(?:\.resolve)?\(\s*['"]((?:\.\.?\/)+[\w/-]+)['"]/g);
      return [...calls].map(([, request]) => path.join(DIST, name, '..', `${request}.js`));
    });

  expect(targets.length).toBeGreaterThan(500);
  expect(nonEmpty(targets).filter((file) => !fs.existsSync(file))).toEqual([]);
});
