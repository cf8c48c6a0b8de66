const fs = require('node:fs');
const path = require('node:path');

const repository = path.resolve(__dirname, '../..');

/** Gives a folder a node_modules with a copy of the built package, and links to the checkout's packages. */
exports.linkPackage = (folder) => {
  const modules = path.join(folder, 'node_modules');
  for (const name of ['dist', 'package.json']) {
    const target = path.join(modules, 'jest-isolated', name);
    fs.cpSync(path.join(repository, name), target, { recursive: true });
  }
  const source = path.join(repository, 'node_modules');
  for (const name of fs.readdirSync(source).filter((it) => !it.startsWith('.'))) {
    fs.symlinkSync(path.join(source, name), path.join(modules, name), 'junction');
  }
};
