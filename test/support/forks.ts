import path from 'node:path';
import { createProject, KIT } from './project';

/** An expression for the pid of the running process, which a project of `createForkProject` lets forks share. */
export const OWN_PID = "require('./own-pid.cjs')()";

/**
 * The head of a test file, in which `loader` is the pid of the process that loaded it. A note at
 * load would change the disk and forbid a fork.
 */
export const LOADER = `${KIT} const loader = ${OWN_PID};`;

/** Makes a project in which `OWN_PID` shows which process has run a load, without keeping forks from sharing that load. */
export function createForkProject(files, { settings = {}, ...options } = {}) {
  const forkSafe = ['./own-pid.cjs', ...(settings.forkSafe ?? [])];
  return createProject(
    {
      'own-pid.cjs': "module.exports = () => require('fs').readlinkSync('/proc/self');",
      ...files,
    },
    { ...options, settings: { ...settings, forkSafe } },
  );
}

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
