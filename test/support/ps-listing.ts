import fs from 'node:fs';
import path from 'node:path';
import { packageFolder } from './project';

/** Gives a project its own copy of the package, which lists processes by `ps`, as on macOS. Returns its command. */
export function installWithPsListing(project): string {
  const copy = project.file('node_modules/jest-isolated');
  for (const name of ['dist', 'package.json'])
    fs.cpSync(path.join(packageFolder, name), path.join(copy, name), { recursive: true });
  // Under pnpm, the package's dependencies are found only beside the original package.
  fs.symlinkSync(path.dirname(packageFolder), path.join(copy, 'node_modules'));
  const file = path.join(copy, 'dist/execute/process-tree/sweep.js');
  const parts = fs.readFileSync(file, 'utf8').split("process.platform === 'linux'");
  expect(parts).toHaveLength(2);
  fs.writeFileSync(file, parts.join('false'));
  return path.join(copy, 'dist/bin.js');
}
