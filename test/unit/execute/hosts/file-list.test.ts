import fs from 'node:fs';
import path from 'node:path';
import { listFiles } from '../../../../src/execute/hosts/file-list';
import { fill, folderWith } from '../../../support/folders';
import { commitAll, git } from '../../../support/git';
import { needs } from '../../../support/system';

const list = (folder, patterns = []) => listFiles(folder, patterns).sort();
const WEB = { '.gitignore': '.env\n', 'web/package.json': '{}', 'web/.env': 'secret' };

function repositoryWith(files) {
  const folder = folderWith(files);
  commitAll(folder);
  return folder;
}

needs('git')(
  'exclusions, additions and ignored files all reach into submodules and nested repositories',
  () => {
    const library = repositoryWith({
      '.gitignore': '.env\nbuilt\n',
      'a.key': '',
      'a.js': '',
      'b/c': '',
    });
    const root = repositoryWith({
      'top.key': '',
      '.gitignore': '*.log',
      'app/(private)/a.js': '',
      'app/[id]/a.js': '',
    });
    git(root, 'submodule', 'add', '--quiet', library, 'vendor/lib');
    fill(path.join(root, 'vendor/lib'), { '.env': '', 'built/a.js': '', 'built/b.key': '' });
    commitAll(
      fill(path.join(root, 'nested'), { 'n.js': '', 'n.key': '', 'n.log': '', 'kept.log': '' }),
    );
    const patterns = ['!**/*.key', '!./vendor/lib/b/', '!app/(private)', '!app/[id]', '!**/.git*'];

    expect(list(root, [...patterns, 'vendor/lib/built', 'nested/kept.log'])).toEqual([
      'nested/kept.log',
      'nested/n.js',
      'vendor/lib/a.js',
      'vendor/lib/built/a.js',
    ]);
  },
);

needs('git')(
  "a glob may use Jest's syntax or the root's whole path, and may not lead out of the root",
  () => {
    const names = ['a.key', 'b/c.pem', 'a.pfx', 'full', 'gen/a.js', 'gen/a.map', 'kept'];
    const root = folderWith({
      ...Object.fromEntries(names.map((it) => [it, ''])),
      '.gitignore': 'gen',
    });
    const full = `!${root.replaceAll(path.sep, '/')}/full`;

    expect(list(root, ['!**/*.{key,pem}', '!*.+(p12|pfx)', full, 'gen/*.{js,json}'])).toEqual([
      '.gitignore',
      'gen/a.js',
      'kept',
    ]);
    for (const glob of ['b/../../other', '!', './'])
      expect(() => list(root, [glob])).toThrow(/"hostFiles" must be a path from .* and within it/);
  },
);

needs('git')('an exclusion with braces reaches a folder that has brackets in its name', () => {
  const root = folderWith({ 'app/(auth)/[id]/a.key': '', 'app/(auth)/[id]/a.js': '' });

  expect(list(root, ['!app/(auth)/[id]/*.{key,pem}'])).toEqual(['app/(auth)/[id]/a.js']);
});

needs('git')("a hook's variables in a linked worktree change nothing", () => {
  const main = repositoryWith(WEB);
  const linked = path.join(folderWith({}), 'linked');
  git(main, 'worktree', 'add', '--quiet', linked);
  fill(linked, { 'web/.env': 'secret', 'web/a.key': '' });
  const GIT_DIR = path.join(main, '.git/worktrees/linked');
  const hook = { GIT_DIR, GIT_INDEX_FILE: `${GIT_DIR}/index`, GIT_LITERAL_PATHSPECS: '1' };
  const before = git(linked, 'ls-files');
  const replaced = jest.replaceProperty(process, 'env', { ...process.env, ...hook });
  const listed = list(path.join(linked, 'web'), ['!*.key']);
  replaced.restore();

  expect([listed, git(linked, 'ls-files')]).toEqual([['package.json'], before]);
});

needs('git')(
  'a folder that git ignores has no files, and one outside a repository keeps to its .gitignore',
  () => {
    const ignored = path.join(repositoryWith({ ...WEB, '.gitignore': 'web\n' }), 'web');

    expect(list(ignored)).toEqual([]);
    expect(list(folderWith({ ...WEB, 'node_modules/a.js': '' }))).toEqual([
      '.gitignore',
      'web/package.json',
    ]);
  },
);

needs('git', 'symbolic links').each([
  ['a damaged index', (root) => fill(root, { '.git/index': 'x' }), /index/],
  ['a damaged repository', (root) => fill(root, { '.git/HEAD': 'x' }), /not a git repository/],
  [
    'a .gitignore that it cannot read',
    (root) => fs.symlinkSync('.gitignore', path.join(root, 'web/.gitignore')),
    /unable to access/,
  ],
])("%s is an error in git's own words", (_name, damage, words) => {
  const root = repositoryWith(WEB);
  damage(root);

  expect(() => list(path.join(root, 'web'))).toThrow(/git cannot tell which files it ignores in/);
  expect(() => list(path.join(root, 'web'))).toThrow(words);
});

needs('git', 'symbolic links')(
  'a link that has taken the place of a tracked folder is not followed',
  () => {
    const root = repositoryWith({ 'config/a.json': '' });
    fs.rmSync(path.join(root, 'config'), { recursive: true });
    fs.symlinkSync(folderWith({ 'a.json': 'secret' }), path.join(root, 'config'));

    expect(list(root)).toEqual(['config']);
  },
);

needs('git')("an exclusion reaches the names that git's index refuses", () => {
  const root = folderWith({ 'git~1/a.key': '', 'git~1/a.js': '', '.GIT /b.key': '' });

  expect(list(root, ['!**/*.key'])).toEqual(['git~1/a.js']);
});

needs('git', 'a POSIX shell').each([
  ['[!a].key', 'b.key', 'a.key'],
  ['**/*.key', 'line\nbreak/a.key', 'a.js'],
  ['a|b/*.key', 'a|b/c.key', 'b/c.key'],
  ['{{name}}/*.key', '{{name}}/a.key', 'a.key'],
  ['src**/*.key', 'src/a/b/c.key', 'lib/a.key'],
  ['a//./b.key', 'a/b.key', 'b.key'],
  ['*/.', 'a/b', 'c'],
  ['[a', '[a', 'b/[a'],
  ['a/*/**', 'a/b/c', 'a/d'],
  ['a\\b/[id]', 'ab/i', 'ab/[id]'],
  ['a[/x]b', 'axb', 'a/b'],
  ['a[.-0]b', 'a.b', 'a/b'],
  ['[[:digit:][:upper:]]x', 'Ax', 'ax'],
])('the exclusion %j drops %j and keeps %j', (glob, dropped, kept) => {
  expect(list(folderWith({ [dropped]: '', [kept]: '' }), [`!${glob}`])).toEqual([kept]);
});
