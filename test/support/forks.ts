import path from 'node:path';
import { KIT } from './project';

/** A note would change the disk. This names the process that has loaded the module. */
export const LOADER = `${KIT} const loader = require('fs').readlinkSync('/proc/self');`;

export const distinct = (run, key) => new Set(run.notes.flatMap((note) => note[key])).size;

/** How the list says that each file's last group starts, by the file's name up to its first dot. */
export async function listStarts(project, args, options = {}) {
  const run = await project.command([...args, '--isolated-list', '--json'], options);
  const starts = JSON.parse(run.stdout).groups.map(({ tests, start }) => [
    path.basename(tests[0].path).split('.')[0],
    `${start.how}: ${start.why}`,
  ]);
  return Object.fromEntries(starts);
}
