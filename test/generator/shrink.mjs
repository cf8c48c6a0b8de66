// Follows fast-check's shrinker, but tries many candidates in each Jest run.
import { anyFile } from './arbitraries.mjs';
import { findFaults } from './batch.mjs';
import { buildFile } from './model.mjs';
import { canRun } from './modes.mjs';
import { renderSource } from './render.mjs';

const CANDIDATES_IN_RUN = 6;
const MAX_RUNS = 25;

/** Resolves with a fault of the same kind in the smallest file that was found. */
export async function shrink(workspace, fault, sample) {
  const shrunk = await descend(workspace, { fault, sample }, ({ value, context }) =>
    anyFile.shrink(value, context).take(2000),
  );
  // fast-check's shrinker neither drops the last item of a non-empty array nor unwraps a block.
  const pruned = await descend(workspace, shrunk, ({ value }) =>
    prune(value).map((smaller) => ({ value: smaller })),
  );
  return pruned.fault;
}

/** Takes the shortest candidate that still shows the fault, until no candidate does. */
async function descend(workspace, start, candidatesOf) {
  const { mode, kind } = start.fault;
  const sourceOf = ({ value }) => {
    const file = buildFile(value, 'file');
    return canRun(file, mode) && `${renderSource(file, mode)}${file.hasTwin ? 'twin' : ''}`;
  };
  const tried = new Set();
  let best = start;
  for (let runs = 0; runs < MAX_RUNS; runs++) {
    const { length } = sourceOf(best.sample);
    const bySource = new Map([...candidatesOf(best.sample)].map((it) => [sourceOf(it), it]));
    const sources = [...bySource.keys()]
      .filter((source) => source && source.length < length && !tried.has(source))
      .sort((a, b) => a.length - b.length)
      .slice(0, CANDIDATES_IN_RUN);
    if (sources.length === 0) break;
    for (const source of sources) tried.add(source);
    const samples = sources.map((source) => bySource.get(source));
    const files = samples.map(({ value }, index) => buildFile(value, `small${index}`));
    const faults = await findFaults(workspace, files, mode);
    const fault = faults.find((it) => it.kind === kind && it.file);
    if (fault) best = { fault, sample: samples[files.indexOf(fault.file)] };
  }
  return best;
}

/** Lists the copies of a block that lack one test or inner block, or have one block unwrapped. */
function prune(block) {
  return block.children.flatMap((child, index) => {
    const replacements = child.children ? [child.children, ...prune(child).map((it) => [it])] : [];
    return [[], ...replacements]
      .map((items) => ({ ...block, children: block.children.toSpliced(index, 1, ...items) }))
      .filter(({ children }) => children.length > 0);
  });
}
