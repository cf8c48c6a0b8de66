// The mode `oracle`, which compares each file's verdict with stock Jest's and has no model.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { commandFor, runJest } from '../jest.mjs';
import { mayBeRedder, render, sampleFiles, sampleSetUps } from './files.mjs';

/** The batches take turns among these values of `--isolated`. Without one, only marks isolate. */
const TURNS = ['test', undefined, 'test', 'file'];
/** The tests mostly sleep, so a batch runs on many workers. A difference must then recur on a calm machine. */
const WORKERS = { busy: 12, calm: 3 };
const RECURRENCES = 2;
/** The number of times that stock Jest runs a suspect file alone, to show whether its own verdict varies. */
const LONE_RUNS = 6;
const UNMARKED = 'exports.isolated = (...args) => args.at(-1);';

/** Prints the differences from stock Jest, and resolves with the generator's exit code. */
export async function compareWithStock(workspace, { count, seed, batchSize }) {
  const files = sampleFiles(count, seed);
  const setUps = sampleSetUps(Math.ceil(count / batchSize), seed);
  const totals = { failed: 0, fleeting: 0, 'false green': 0, 'false red': 0 };
  for (const [round, setUp] of setUps.entries()) {
    const batch = files.slice(round * batchSize, (round + 1) * batchSize);
    const isolate = TURNS[round % TURNS.length];
    const folder = writeProject(workspace, batch, setUp, !isolate);
    const modes = [{ isolate }, { isolate, forks: true }];
    const first = await findDifferences(folder, batch, modes, WORKERS.busy);
    let { differences } = first;
    for (let time = 0; time < RECURRENCES && differences.length > 0; time++) {
      const suspects = batch.filter((file) => differences.some((it) => it.file === file));
      const again = (await findDifferences(folder, suspects, modes, WORKERS.calm)).differences;
      const isSame = (a, b) => a.file === b.file && a.mode === b.mode && a.kind === b.kind;
      differences = again.filter((it) => differences.some((other) => isSame(it, other)));
    }
    const races = await findRaces(folder, differences);
    for (const { name } of races) console.log(`Stock Jest both passes and fails ${name}.`);
    differences = differences.filter(({ file }) => !races.has(file));
    totals.failed += first.failed;
    for (const { file, mode, kind, message } of first.differences)
      if (!races.has(file) && !differences.some((it) => it.file === file && it.mode === mode))
        console.log(`A ${kind} in ${file.name} did not recur: ${summarise(message)}`);
    totals.fleeting += first.differences.length - differences.length;
    for (const { file, mode, kind, message } of differences) {
      totals[kind]++;
      const flags = commandFor(folder, mode).slice(1).join(' ');
      console.log(`\n● ${kind} in ${file.name}, with ${flags}\n\nSet-up:\n${setUp}\n`);
      console.log(`${render(file, !isolate)}\n${message.split('\n').slice(0, 12).join('\n')}\n`);
    }
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    const found = totals['false green'] + totals['false red'];
    console.log(`${round * batchSize + batch.length} of ${count} files, ${found} faults`);
  }
  console.log(
    `Stock Jest fails ${totals.failed} files. ${totals.fleeting} differences did not recur, or were its own races.`,
  );
  console.log(
    `${count} files, seed ${seed}: ${totals['false green']} false greens, ${totals['false red']} false reds.`,
  );
  return totals['false green'] + totals['false red'] > 0 ? 1 : 0;
}

const summarise = (message) =>
  message
    .trim()
    .split(/\s*\n\s*/, 2)
    .join(' ');

async function findDifferences(folder, files, modes, workers) {
  const stock = await runFiles(folder, files, { isStock: true }, workers);
  const differences = [];
  for (const mode of modes) {
    const ours = await runFiles(folder, files, mode, workers);
    for (const file of files) {
      const [wanted, found] = [stock, ours].map((results) => results.get(file.name));
      if (wanted.status === 'failed' && found.status !== 'failed')
        differences.push({ file, mode, kind: 'false green', message: wanted.message });
      if (wanted.status !== 'failed' && found.status === 'failed' && !mayBeRedder(file))
        differences.push({ file, mode, kind: 'false red', message: found.message });
    }
  }
  const failed = [...stock.values()].filter(({ status }) => status === 'failed').length;
  return { differences, failed };
}

/** Resolves with the files for which stock Jest, run alone, gives the package's verdict too. It is no oracle for those. */
async function findRaces(folder, differences) {
  const races = new Set();
  for (const [file, kind] of new Map(differences.map((it) => [it.file, it.kind])))
    for (let time = 0; time < LONE_RUNS && !races.has(file); time++) {
      const { status } = (await runFiles(folder, [file], { isStock: true }, 1)).get(file.name);
      if ((status === 'failed') === (kind === 'false red')) races.add(file);
    }
  return races;
}

/** Resolves with each file's result by its name. Throws if the run gives some file none. */
async function runFiles(folder, files, mode, workers) {
  const report = path.join(folder, 'results.out');
  fs.rmSync(report, { force: true });
  const command = [
    ...commandFor(folder, mode),
    // Stock Jest gets a new worker for each file, so that no file fails for the work of another.
    ...(mode.isStock ? ['--config=stock.json', '--workerIdleMemoryLimit=2'] : []),
    ...[`-w${workers}`, '--json', `--outputFile=${report}`, '--runTestsByPath'],
    ...files.map(({ name }) => `${name}.test.js`),
  ];
  const { code, stderr } = await runJest(folder, command, 300_000 + files.length * 20_000);
  const results = fs.existsSync(report) ? JSON.parse(fs.readFileSync(report)).testResults : [];
  if (results.length !== files.length)
    throw new Error(`${command.join(' ')} ended with ${code} and lacks results:\n${stderr}`);
  return new Map(results.map((it) => [path.basename(it.name, '.test.js'), it]));
}

function writeProject(workspace, files, setUp, isMarked) {
  const folder = fs.mkdtempSync(path.join(workspace, 'oracle-'));
  const jest = {
    cacheDirectory: path.join(workspace, 'cache'),
    reporters: ['summary'],
    setupFilesAfterEnv: ['./set-up.cjs'],
    testTimeout: 60_000,
    transform: {},
    watchman: false,
  };
  const stock = { ...jest, moduleNameMapper: { '^jest-isolated$': '<rootDir>/unmarked.cjs' } };
  const texts = {
    'package.json': JSON.stringify({ jest }),
    'stock.json': JSON.stringify(stock),
    'unmarked.cjs': UNMARKED,
    'set-up.cjs': setUp,
    'kit.cjs': fs.readFileSync(fileURLToPath(new URL('kit.cjs', import.meta.url))),
    ...Object.fromEntries(files.map((it) => [`${it.name}.test.js`, render(it, isMarked)])),
  };
  for (const [name, text] of Object.entries(texts)) fs.writeFileSync(path.join(folder, name), text);
  return folder;
}
