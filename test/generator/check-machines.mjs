// The checks that only a run on several machines needs. Its faults are like those of check.mjs.
import path from 'node:path';
import { expectedOf } from './expected.mjs';
import { fileNames, resultNames } from './render.mjs';

/** Whether the model leaves the status of a file, or of one of its tests, open. */
export function isLeftOpen(file, mode) {
  const { tests, mayFail } = expectedOf(file, mode);
  return mayFail || [...tests.values()].some(({ status }) => status === 'either');
}

/**
 * Checks a run on several machines. `alone` holds Jest's results, from one machine, for the files
 * that the model leaves open.
 */
export function checkMachines(files, mode, run, alone) {
  if (!run.json) return [];
  return [
    ...checkWholeRun(run),
    ...files.flatMap((file) => [...checkFile(file, mode, run, alone)]),
  ].map((fault) => ({ ...fault, mode }));
}

function* checkWholeRun({ code, shardCodes, stderr }) {
  // Other hosts finish the tests of a lost host, so the results need not show the loss.
  const [loss] = /Host \S+ (was lost|is refused).*/.exec(stderr) ?? [];
  if (loss) yield { kind: 'a host has left the run', detail: loss };
  if (shardCodes && Math.max(...shardCodes) !== code) {
    yield {
      kind: 'the shards and their merge disagree',
      detail: `The shards ended with ${shardCodes.join(', ')}, and the merge with ${code}.`,
    };
  }
}

function* checkFile(file, mode, { json, foreignFolders }, alone) {
  for (const name of fileNames(file)) {
    const isNamed = (result) => path.basename(result.name) === name;
    const [result, original] = [json.testResults.find(isNamed), alone.find(isNamed)];
    if (!result) continue;
    const about = { file, message: result.message };
    for (const fault of checkPaths(result, foreignFolders)) yield { ...fault, ...about };
    if (!isLeftOpen(file, mode)) continue;
    const [wanted, found] = [original, result].map((it) => it && listStatuses(file, it));
    if (found !== wanted) {
      const detail = `One machine gave ${wanted ?? 'no result'}, and this run ${found}.`;
      yield { kind: 'a status differs from that on one machine', detail, ...about };
    }
  }
}

/**
 * Finds another machine's paths in a result. Raw output reaches a message by its own route, so it
 * has its own kind of fault.
 */
function* checkPaths(result, foreignFolders) {
  const text = JSON.stringify(result);
  const rest = text.replace(/Last output:.*?(Rerun|Host): /g, '');
  for (const folder of foreignFolders.filter((it) => text.includes(it))) {
    const place = rest.includes(folder) ? 'a result' : 'the last output';
    yield { kind: `${place} has another machine's path`, detail: `The result names ${folder}.` };
  }
}

/**
 * Lists a file's statuses. Shuffled rows are left out, since late work fails whichever row happens
 * to come first.
 */
function listStatuses(file, { status, assertionResults }) {
  const names = file.tests
    .filter(({ table }) => !table?.startsWith('shuffled'))
    .flatMap(resultNames);
  const statusOf = (name) => assertionResults.find(({ fullName }) => fullName === name)?.status;
  return [`file ${status}`, ...names.map((name) => `${name} ${statusOf(name)}`)].join(', ');
}
