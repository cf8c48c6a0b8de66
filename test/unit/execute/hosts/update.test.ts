import fs from 'node:fs';
import path from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { contentDigest } from '../../../../src/execute/hosts/ssh/content';
import { survey } from '../../../../src/host/program/survey';
import { Update } from '../../../../src/host/program/update';
import { fill, folderWith, stateOf } from '../../../support/folders';
import { needs } from '../../../support/system';

const RECORD = '.jest-isolated-copy';

/** Copies files into a folder as the host program does. With `stopsAfter`, it dies after so many. */
function copy(root, files, stopsAfter = Infinity) {
  const source = folderWith(files);
  const planned = Object.keys(files).map((name) => {
    const file = path.join(source, name);
    return { name, digest: contentDigest(file, fs.lstatSync(file)), mode: 0o644 };
  });
  const folderModes = Object.fromEntries(planned.map(({ name }) => [path.dirname(name), 0o755]));
  const found = survey(root, planned, () => {});
  const plan = { files: planned, folderModes } as never;
  const update = new Update(root, plan, found, path.join(source, 'scratch'));
  for (const file of found.wanted.slice(0, stopsAfter)) {
    const data = deflateRawSync(files[planned[file].name]).toString('base64');
    update.write({ file, data, isLast: true });
  }
  if (stopsAfter === Infinity) update.save();
  return update;
}

function contentOf(root) {
  const files = Object.entries(stateOf(root)).map(([name, { content }]) => [name, content]);
  return Object.fromEntries(files.filter(([name, it]) => it !== undefined && name !== RECORD));
}

test.each([
  ['a file', { 'a.js': 'theirs' }, 'a.js'],
  ['a file in place of a folder', { lib: 'theirs' }, 'lib'],
  ['a folder in place of a file', { 'a.js/notes': 'theirs' }, 'a.js'],
])('%s that no copy made stops the copy before any write', (_name, theirs, obstacle) => {
  const root = folderWith({});
  copy(root, { 'old.js': '' });
  const before = stateOf(fill(root, theirs));

  expect(() => copy(root, { 'new.js': '', 'a.js': '', 'lib/b.js': '' })).toThrow(
    `so it has changed nothing:\n  ${obstacle}\nGive the host a folder of its own`,
  );
  expect(stateOf(root)).toEqual(before);
});

needs('symbolic links')('nothing is written or deleted through a link', () => {
  const [root, outside] = [folderWith({}), folderWith({ 'b.js': 'one' })];
  copy(root, { 'lib/b.js': 'one' });
  fs.rmSync(path.join(root, 'lib'), { recursive: true });
  fs.symlinkSync(outside, path.join(root, 'lib'));

  expect(() => copy(root, { 'lib/b.js': 'two' })).toThrow('nothing:\n  lib\n');
  copy(root, { 'a.js': '' });
  expect(contentOf(outside)).toEqual({ 'b.js': 'one' });
});

test("someone's file that is already right is never taken for the copy's", () => {
  const root = folderWith({ 'a.js': 'same', 'b.js': 'same' });
  copy(root, { 'a.js': 'same', 'b.js': 'same' });
  copy(root, { 'a.js': 'same' });

  expect(() => copy(root, { 'a.js': 'new' })).toThrow('nothing:\n  a.js\n');
  expect(contentOf(root)).toEqual({ 'a.js': 'same', 'b.js': 'same' });
});

test('an edit between runs is kept, while one during a run is replaced', () => {
  const root = folderWith({});
  const files = { fixture: 'one', edited: 'one', dropped: 'one' };
  const update = copy(root, files);
  fill(root, { fixture: 'by a test' });
  update.save();
  fill(root, { edited: 'by hand', dropped: 'by hand' });

  expect(() => copy(root, files)).toThrow('  edited (changed there since the last run)\n');
  copy(root, { fixture: 'one' });
  expect(contentOf(root)).toEqual({ fixture: 'one', edited: 'by hand', dropped: 'by hand' });
});

test('files and folders of the copy can swap places, and an update that was cut off does no harm', () => {
  const root = folderWith({});
  copy(root, { 'a/b/c': '1', d: '1', e: '1', f: '1' });
  copy(root, { a: '2', 'd/e': '2', e: '2', f: '2' }, 3);
  expect(contentOf(root)).toEqual({ a: '2', 'd/e': '2', e: '2', f: '1' });

  copy(root, { 'a/b': '3', f: '3' });
  expect(contentOf(root)).toEqual({ 'a/b': '3', f: '3' });
});

test('a record of version 1 still counts, but not for later edits in a checkout', () => {
  const record = JSON.stringify({ version: 1, files: ['a.js', 'old.js', '../outside'] });
  const above = folderWith({ outside: '' });
  const [plain, checkout] = [{}, { '.git/HEAD': '' }].map((more, place) => {
    const files = { ...more, [RECORD]: record, 'a.js': 'one', 'old.js': '', theirs: '' };
    const root = fill(path.join(above, String(place)), files);
    fs.utimesSync(path.join(root, RECORD), 1000, 1000);
    return root;
  });
  copy(plain, { 'a.js': 'two' });

  expect(contentOf(plain)).toEqual({ 'a.js': 'two', theirs: '' });
  expect(fs.existsSync(path.join(above, 'outside'))).toBe(true);
  expect(() => copy(checkout, { 'a.js': 'two' })).toThrow('a.js (changed there');
});

test.each(['{"version":3,"files":{}}', '{"version":2,"fi'])(
  'the record %s is left alone',
  (text) => {
    expect(() => copy(folderWith({ [RECORD]: text }), { 'a.js': '' })).toThrow(
      'is damaged, or is from a later jest-isolated',
    );
  },
);

// Only a run on a disk that ignores case, as macOS's does, puts the old name in the way of the new.
test('a file and a folder can be renamed by case alone', () => {
  const root = folderWith({});
  copy(root, { 'Lib.js': 'same', 'Src/a.js': 'one' });
  copy(root, { 'lib.js': 'same', 'src/a.js': 'two' });

  expect(contentOf(root)).toEqual({ 'lib.js': 'same', 'src/a.js': 'two' });
});
