import path from 'node:path';
import { KIT } from './project';

/**
 * The head of a test file, in which `loader` is the pid of the process that loaded it. A note at
 * load would change the disk and forbid a fork.
 */
export const LOADER = `${KIT} const loader = require('fs').readlinkSync('/proc/self');`;

export const distinct = (run, key) => new Set(run.notes.flatMap((note) => note[key])).size;

/**
 * Gives how --isolated-list says that each file's last group starts, by the file's name up to its
 * first dot.
 */
export async function listStarts(project, args, options = {}) {
  const run = await project.command([...args, '--isolated-list', '--json'], options);
  const starts = JSON.parse(run.stdout).groups.map(({ tests, start }) => [
    path.basename(tests[0].path).split('.')[0],
    `${start.how}: ${start.why}`,
  ]);
  return Object.fromEntries(starts);
}
