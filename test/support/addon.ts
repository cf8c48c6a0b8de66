import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/** Gives a project addon.c as `addon.node`. `TEST_ADDON` names a build for a system with no compiler. */
export function addAddon(project) {
  const target = project.file('addon.node');
  if (process.env.TEST_ADDON) fs.copyFileSync(process.env.TEST_ADDON, target);
  else execFileSync('cc', ['-shared', '-fPIC', '-o', target, path.join(__dirname, 'addon.c')]);
  return project;
}

/** Gives a project threads.c as `threads.node`. */
export function addThreadsAddon(project) {
  const source = path.join(__dirname, 'threads.c');
  execFileSync('cc', ['-shared', '-fPIC', '-pthread', '-o', project.file('threads.node'), source]);
  return project;
}
