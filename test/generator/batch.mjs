import { checkRun } from './check.mjs';
import { expectedOf, isClean } from './expected.mjs';
import { modesFor } from './modes.mjs';
import { runProject } from './project.mjs';

/** Runs files in each mode, and resolves with the faults and with how many files each mode ran. */
export async function runBatch(workspace, files, modes) {
  const faults = [];
  const counts = {};
  for (const mode of modes) {
    const chosen = files.filter((file) => modesFor(file, modes).includes(mode));
    counts[mode.name] = chosen.length;
    // The clean files get a run of their own, which must exit with 0.
    const clean = chosen.filter((file) => isClean(expectedOf(file, mode)));
    const others = chosen.filter((file) => !clean.includes(file));
    for (const part of [clean, others].filter(({ length }) => length > 0)) {
      faults.push(...checkRun(part, mode, await runProject(workspace, part, mode)));
    }
  }
  return { faults, counts };
}
