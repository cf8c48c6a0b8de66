import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const repository = path.resolve(__dirname, '../..');

/** Makes a folder outside the checkout in which the built package is installed beside Jest. */
export default function setUp() {
  // The version matrix brings a real installation of its own.
  const installed = process.env.TEST_INSTALLATION;
  const root = fs.realpathSync(fs.mkdtempSync(path.join(installed ?? os.tmpdir(), 'projects-')));
  process.env.TEST_PROJECTS = root;
  if (installed) return;

  const modules = path.join(root, 'node_modules');
  for (const name of ['dist', 'package.json']) {
    const target = path.join(modules, 'jest-isolated', name);
    fs.cpSync(path.join(repository, name), target, { recursive: true });
  }
  const source = path.join(repository, 'node_modules');
  for (const name of fs.readdirSync(source).filter((it) => !it.startsWith('.'))) {
    fs.symlinkSync(path.join(source, name), path.join(modules, name), 'junction');
  }
}
