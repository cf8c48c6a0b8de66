import fs from 'node:fs';
import path from 'node:path';
import { linkPackage } from './link-package.cjs';

const OF_JEST = /^(@jest|jest(-(?!isolated|junit).*)?|babel-jest|expect)$/;

/** Installs this package beside a copy of Jest, whose source a test may change as an update of Jest might. */
export function copyJest() {
  const folder = fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'changed-jest-'));
  const modules = path.join(folder, 'node_modules');
  linkPackage(folder);
  const files = fs
    .readdirSync(modules)
    .filter((name) => OF_JEST.test(name))
    .flatMap((name) => {
      const copy = path.join(modules, name);
      const original = fs.realpathSync(copy);
      fs.rmSync(copy);
      fs.cpSync(original, copy, { recursive: true });
      return fs.readdirSync(copy, { recursive: true }).map((it) => path.join(copy, String(it)));
    })
    .filter((file) => /[\\/]build[\\/].*\.js$/.test(file));
  const sources = new Map(files.map((file) => [file, fs.readFileSync(file, 'utf8')]));
  let changed = [];

  return {
    folder,
    program: path.join(modules, 'jest-isolated/dist/bin.js'),
    /** Makes Jest differ from its release in this one replacement. Returns the number of files that differ. */
    change(pattern, replacement) {
      for (const file of changed) fs.writeFileSync(file, sources.get(file));
      changed = files.filter((file) => sources.get(file).search(pattern) !== -1);
      for (const file of changed)
        fs.writeFileSync(file, sources.get(file).replace(pattern, replacement));
      return changed.length;
    },
  };
}
