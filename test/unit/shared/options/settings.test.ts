import path from 'node:path';
import { resolveSettings } from '../../../../src/shared/options/settings';
import { folderWith } from '../../../support/folders';

const SETTINGS = '{ "jest-isolated": { "retries": 3 } }';
const retriesBelow = (manifest) => {
  const folder = folderWith({ 'package.json': manifest, 'app/package.json': '{}' });
  return resolveSettings({ rootDir: path.join(folder, 'app') }, {}).retries;
};

test.each([
  ['UTF-8', Buffer.from(`\ufeff${SETTINGS}`)],
  ['UTF-16 LE', Buffer.from(`\ufeff${SETTINGS}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\ufeff${SETTINGS}`, 'utf16le').swap16()],
])('settings are read from %s with a byte-order mark', (_encoding, manifest) => {
  expect(retriesBelow(manifest)).toBe(3);
});

test('a package.json in UTF-16 without a byte-order mark is refused', () => {
  expect(() => retriesBelow(Buffer.from(SETTINGS, 'utf16le'))).toThrow(
    /package.json is neither UTF-8 nor UTF-16 with a byte-order mark/,
  );
});

test('a package.json in Latin-1 that has no settings is passed over', () => {
  expect(retriesBelow(Buffer.from('{ "author": "José" }', 'latin1'))).toBe(0);
});
