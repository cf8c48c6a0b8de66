import fs from 'node:fs';
import path from 'node:path';
import { pack, repository, runTool } from '../support/install.mjs';
import { compile, linkCommand } from './wine/set-up.mjs';

/** The parts of the checkout that the tests need. */
const COPIED = [
  'package.json',
  'jest.config.ts',
  'tsconfig.json',
  'src',
  'dist',
  'test',
  'docs',
  'README.md',
];
const FOR_WINDOWS = [
  '--os=win32',
  '--cpu=x64',
  '--ignore-scripts',
  '--no-bin-links',
  '--loglevel=error',
];

/** Installs the packed package for Windows, beside the checkout's other packages and a copy of its tests. */
export function installForWindows(wine) {
  const installation = path.join(wine.drive, 'with space');
  const checkout = path.join(installation, 'checkout');
  const inside = (name) => path.join(installation, name);
  const lockfile = fs.readFileSync(path.join(repository, 'package-lock.json'), 'utf8');
  const stamp = inside('installed-from.json');

  // A kept installation serves only for as long as the dependencies stay the same.
  if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== lockfile) {
    fs.rmSync(installation, { recursive: true, force: true });
    fs.mkdirSync(installation);
    for (const name of ['package.json', 'package-lock.json'])
      fs.copyFileSync(path.join(repository, name), inside(name));
    // With the package's name in package.json, the folder would be taken for the package itself.
    runTool('npm', ['pkg', 'set', 'name=installation'], installation);
    runTool('npm', ['install', ...FOR_WINDOWS, pack(installation)], installation);
    fs.writeFileSync(stamp, lockfile);
  } else replace(path.join(repository, 'dist'), inside('node_modules/jest-isolated/dist'));

  linkCommand(inside('node_modules'), 'jest-isolated', 'dist\\bin.js');
  for (const name of COPIED) replace(path.join(repository, name), path.join(checkout, name));
  compile(path.join(repository, 'test/support/addon.c'), inside('addon.node'), ['-shared']);
  return { installation, checkout, addon: inside('addon.node') };
}

function replace(from, to) {
  fs.rmSync(to, { recursive: true, force: true });
  fs.cpSync(from, to, { recursive: true });
}
