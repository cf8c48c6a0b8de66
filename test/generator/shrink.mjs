// Follows fast-check's shrinker, but tries many candidates in each Jest run.
import { anyFile } from './arbitraries.mjs';
import { checkRun } from './check.mjs';
import { buildFile } from './model.mjs';
import { canRun } from './modes.mjs';
import { runProject } from './project.mjs';
import { renderSource } from './render.mjs';

const CANDIDATES_IN_RUN = 6;
const MAX_RUNS = 25;

/** Resolves with a fault of the same kind in the smallest file that was found. */
export async function shrink(workspace, fault, sample) {
  const { mode, kind } = fault;
  const sourceOf = ({ value }) => {
    const file = buildFile(value, 'file');
    return canRun(file, mode) && `${renderSource(file, mode)}${file.hasTwin ? 'twin' : ''}`;
  };
  const tried = new Set();
  let best = { fault, sample };
  for (let runs = 0; runs < MAX_RUNS; runs++) {
    const candidates = smallerThan(best.sample, sourceOf, tried).slice(0, CANDIDATES_IN_RUN);
    if (candidates.length === 0) break;
    const files = candidates.map(({ value }, index) => buildFile(value, `small${index}`));
    const faults = checkRun(files, mode, await runProject(workspace, files, mode));
    for (const candidate of candidates) tried.add(sourceOf(candidate));
    const found = faults.find((it) => it.kind === kind && it.file);
    if (found) best = { fault: found, sample: candidates[files.indexOf(found.file)] };
  }
  return best.fault;
}

/** Lists the untried shrinks whose source is shorter, shortest first, with one for each source. */
function smallerThan(sample, sourceOf, tried) {
  const { length } = sourceOf(sample);
  const bySource = new Map();
  for (const candidate of anyFile.shrink(sample.value, sample.context).take(2000)) {
    const source = sourceOf(candidate);
    if (source && source.length < length && !tried.has(source)) bySource.set(source, candidate);
  }
  return [...bySource].sort(([a], [b]) => a.length - b.length).map(([, candidate]) => candidate);
}
