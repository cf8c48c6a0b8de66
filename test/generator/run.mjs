// Generates Jest test files with known faults, runs them in every mode, and checks the reports.
// Usage: npm run generate -- [--files=1000] [--seed=1] [--modes=stock,test-fork] [--batch=100]
//                            [--installation=<folder with node_modules>] [--no-shrink]
// `--modes=oracle` runs other files, and compares them with stock Jest alone.
import fs from 'node:fs';
import { parseArgs } from 'node:util';
import { sampleFiles } from './arbitraries.mjs';
import { runBatch } from './batch.mjs';
import { buildFile } from './model.mjs';
import { MODES } from './modes.mjs';
import { compareWithStock } from './oracle/compare.mjs';
import { createWorkspace } from './project.mjs';
import { renderSource } from './render.mjs';
import { shrink } from './shrink.mjs';

const { values: options } = parseArgs({
  options: {
    files: { type: 'string', default: '1000' },
    seed: { type: 'string', default: '1' },
    batch: { type: 'string', default: '100' },
    modes: { type: 'string', default: MODES.map(({ name }) => name).join() },
    installation: { type: 'string' },
    'no-shrink': { type: 'boolean' },
  },
});

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function readCount(name) {
  if (/^[1-9]\d*$/.test(options[name])) return Number(options[name]);
  refuse(`--${name} must be a whole number above 0, and is "${options[name]}".`);
}

function readMode(name) {
  const known = MODES.map((it) => it.name).join(', ');
  return (
    MODES.find((it) => it.name === name) ??
    refuse(`--modes has "${name}". Use ${known}, or oracle by itself.`)
  );
}

/** Describes the CPU time of the subprocesses that have ended, which only Linux tells. */
function describeCost(fileCount) {
  if (process.platform !== 'linux') return '';
  const fields = fs.readFileSync('/proc/self/stat', 'utf8').split(') ').at(-1).split(' ');
  const seconds = (Number(fields[13]) + Number(fields[14])) / 100;
  return `, ${(seconds / fileCount).toFixed(2)} CPU-s for each file`;
}

function printFault({ file, mode, detail, message }) {
  console.log(`Mode: ${mode.name}${file?.hasTwin ? ', with a second copy of the file' : ''}`);
  console.log(detail);
  if (file) console.log(`\n${renderSource(file, mode).replace(/^(?=.)/gm, '    ')}`);
  if (message) console.log(`Jest said:\n${message.split('\n').slice(0, 12).join('\n')}`);
}

const [count, seed, batchSize] = ['files', 'seed', 'batch'].map(readCount);
const workspace = createWorkspace(options.installation);
// This mode has files of its own, for which there is no model.
if (options.modes === 'oracle')
  process.exit(await compareWithStock(workspace, { count, seed, batchSize }));

const modes = options.modes.split(',').map(readMode);
const samples = sampleFiles(count, seed);
const files = samples.map(({ value }, index) => buildFile(value, `file${index}`));

const byKind = new Map();
const totals = {};
for (let start = 0; start < count; start += batchSize) {
  const batch = files.slice(start, start + batchSize);
  const { faults, counts } = await runBatch(workspace, batch, modes, seed + start / batchSize);
  for (const [name, ran] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + ran;
  for (const fault of faults) {
    if (!byKind.has(fault.kind)) {
      console.log(`New in ${fault.file?.name ?? 'a run'} (${fault.mode.name}): ${fault.kind}`);
      byKind.set(fault.kind, []);
    }
    byKind.get(fault.kind).push(fault);
  }
  const done = start + batch.length;
  const found = [...byKind.values()].flat().length;
  console.log(`${done} of ${count} files, ${found} faults${describeCost(done)}`);
}

for (const [kind, faults] of byKind) {
  const names = [...new Set(faults.map(({ mode }) => mode.name))].join(', ');
  console.log(`\n● ${kind} (${faults.length} in ${names})\n`);
  const size = ({ file, mode }) => (file ? renderSource(file, mode).length : 0);
  const [shortest] = faults.toSorted((a, b) => size(a) - size(b));
  const sample = !options['no-shrink'] && samples[files.indexOf(shortest.file)];
  printFault(sample ? await shrink(workspace, shortest, sample) : shortest);
}

const modeNames = modes.map(({ name }) => name);
const ran = modeNames.map((name) => `${name} ${totals[name]}`);
const wayNames = Object.keys(totals).filter((name) => !modeNames.includes(name));
console.log(`\nFiles run in each mode: ${ran.join(', ')}.`);
for (const name of wayNames.sort()) console.log(`  ${name}: ${totals[name]}`);
console.log(`${count} files, seed ${seed}: ${byKind.size || 'no'} kinds of fault.`);
process.exitCode = byKind.size > 0 ? 1 : 0;
