import fs from 'node:fs';
import path from 'node:path';
import { findRoot } from '../../../../src/execute/hosts/root';

test.each([
  [{ 'package.json': '{}', 'package-lock.json': '', 'app/package.json': '{}' }, 'app'],
  [{ 'package.json': '{ "workspaces": ["app"] }', 'app/package.json': '{}' }, ''],
  [{ 'package.json': '{}', 'pnpm-workspace.yaml': '', 'app/package.json': '{}' }, ''],
  [
    { 'package.json': '{ "workspaces": [] }', 'app/package.json': '{}', 'app/yarn.lock': '' },
    'app',
  ],
])('the folder that is copied, given %j', (files, expected) => {
  const folder = fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'root-'));
  fs.mkdirSync(path.join(folder, 'app/src'), { recursive: true });
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);

  expect(findRoot(path.join(folder, 'app/src'))).toBe(path.join(folder, expected));
});
