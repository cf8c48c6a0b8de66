import { checkMachines, isLeftOpen } from './check-machines.mjs';
import { checkRun } from './check.mjs';
import { expectedOf, isClean } from './expected.mjs';
import { modesFor } from './modes.mjs';
import { runProject } from './project.mjs';
import { checkReruns } from './rerun.mjs';
import { spreadFiles } from './spread.mjs';

/**
 * Runs files in each mode, and resolves with the faults and with how many files each mode ran.
 * `round` chooses the way in which shards, hosts and reruns run this batch.
 */
export async function runBatch(workspace, files, modes, round) {
  const faults = [];
  const counts = {};
  const count = (name, { length }) => (counts[name] = (counts[name] ?? 0) + length);
  const alone = new Map();
  for (const given of modes) {
    const chosen = files.filter((file) => modesFor(file, modes).includes(given));
    count(given.name, chosen);
    const ways = given.spread ? spreadFiles(chosen, given, round) : [[given, chosen]];
    for (const [mode, taken] of ways) {
      if (mode.spread) count(mode.name, taken);
      // The clean files get a run of their own, which must exit with 0.
      const clean = taken.filter((file) => isClean(expectedOf(file, mode)));
      const others = taken.filter((file) => !clean.includes(file));
      for (const part of [clean, others].filter(({ length }) => length > 0)) {
        const onStart = (how) => count(`tests of ${mode.name} by ${how}`, [how]);
        faults.push(...(await findFaults(workspace, part, mode, alone, onStart)));
      }
    }
  }
  return { faults, counts };
}

/**
 * Runs files as one project, and checks the run. `alone` keeps the results from one machine for
 * each file that the model leaves open, so that shards and hosts can share them. `onStart` hears
 * how each test's process has started, in a mode with forks.
 */
export async function findFaults(workspace, files, mode, alone = new Map(), onStart = () => {}) {
  const run = await runProject(workspace, files, mode);
  run.starts.forEach(onStart);
  const faults = mode.bail ? [] : checkRun(files, mode, run);
  if (run.reruns) return [...faults, ...checkReruns(files, mode, run)];
  if (!mode.spread) return faults;

  const open = files.filter((file) => isLeftOpen(file, mode) && !alone.has(file));
  if (open.length > 0) {
    const original = await runProject(workspace, open, mode.way);
    faults.push(...checkRun(open, mode.way, original));
    for (const file of open) alone.set(file, original.json?.testResults ?? []);
  }
  return [...faults, ...checkMachines(files, mode, run, [...new Set(alone.values())].flat())];
}
