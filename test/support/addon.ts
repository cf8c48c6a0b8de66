import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Compiles one of this folder's C files, once for each worker of a run, and gives the addon's path. */
function build(name, ...flags) {
  const addon = path.join(process.env.TEST_PROJECTS, `${name}-${process.pid}.node`);
  const source = path.join(__dirname, `${name}.c`);
  if (!fs.existsSync(addon))
    execFileSync('cc', ['-shared', '-fPIC', ...flags, '-o', addon, source]);
  return addon;
}

/** Gives a project addon.c as `addon.node`. `TEST_ADDON` names a build for a system with no compiler. */
export function addAddon(project) {
  fs.copyFileSync(process.env.TEST_ADDON ?? build('addon'), project.file('addon.node'));
  return project;
}

/** Gives a project threads.c as `threads.node`. */
export function addThreadsAddon(project) {
  fs.copyFileSync(build('threads', '-pthread'), project.file('threads.node'));
  return project;
}
