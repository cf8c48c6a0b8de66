// Runs a project, and then reruns it twice with nothing fixed. No rerun may hide a failure.
import path from 'node:path';
import { expectedOf, rowStatuses } from './expected.mjs';
import { commandFor, runForReports } from './jest.mjs';
import { copyProject } from './machines.mjs';
import { fileNames, resultNames } from './render.mjs';

/** Gives the reports of the first run, with those of its `reruns`. */
export async function runAndRerun(folder, mode, timeout) {
  const command = [...commandFor(folder, mode), '-w2'];
  const part = path.join(folder, '../part.jsonl');
  // A copy of the project has no record of a last run, so its rerun can only use the results file.
  const place = mode.fromFile ? copyProject(folder, 'desk') : folder;
  const flags = [
    ...(mode.bail ? [`--bail=${mode.bail}`] : []),
    ...(mode.fromFile ? [`--isolated-results-output=${part}`] : []),
  ];
  const first = await runForReports(folder, [...command, ...flags], timeout);
  const reruns = [];
  for (const source of [mode.fromFile ? `=${part}` : '', ''])
    reruns.push(await runForReports(place, [...command, `--isolated-rerun${source}`], timeout));
  return { ...first, reruns };
}

export function checkReruns(files, mode, first) {
  const runs = [first, ...first.reruns];
  // With nothing to rerun from a results file, a machine is left with no record.
  if (mode.fromFile && first.code === 0) runs.pop();
  const faults = runs.slice(1).flatMap((rerun, place) => {
    if (!rerun.json || !runs[place].json)
      return {
        kind: 'a rerun has no report',
        detail: `It ended with ${rerun.code}:\n${rerun.stderr}`,
      };
    const faultsOf = (file) =>
      fileNames(file).flatMap((name) => {
        const [before, after] = [runs[place], rerun].map((run) => resultIn(run, name));
        const [fault] = [
          ...checkNothingHidden(before, after),
          ...checkPlanted(file, mode, after),
          ...checkNarrowing(before, after, file, mode, place),
        ];
        return fault ? { ...fault, file, message: before?.message } : [];
      });
    return [...files.flatMap(faultsOf), ...checkCode(runs[place], rerun)];
  });
  return faults.map((fault) => ({ ...fault, mode }));
}

const resultIn = ({ json }, name) => json.testResults.find((it) => path.basename(it.name) === name);

const statusIn = (result, name) =>
  result?.assertionResults.find(({ fullName }) => fullName === name)?.status ?? 'pending';

function* checkCode(before, { code, json }) {
  if (code !== before.code || json.success !== (code === 0))
    yield {
      kind: "a rerun's exit code differs",
      detail: `It was ${before.code}, and then ${code}.`,
    };
}

/** Checks that a failed file fails again in the rerun, and that each failed test runs again. */
function* checkNothingHidden(before, after) {
  if (before?.status !== 'failed') return;
  if (after?.status !== 'failed')
    yield { kind: 'a rerun hides a failed file', detail: `It was then ${after?.status}.` };
  for (const { fullName, status } of before.assertionResults)
    if (status === 'failed' && statusIn(after, fullName) === 'pending')
      yield { kind: 'a rerun leaves out a failed test', detail: `It skipped ${fullName}.` };
}

/**
 * Checks that a rerun shows every fault that the model knows of, even one that the first run missed
 * under `--bail`, and no other.
 */
function* checkPlanted(file, mode, after) {
  const { tests, failures } = expectedOf(file, mode);
  const countFailed = (statuses) => statuses.filter((it) => it === 'failed').length;
  for (const [test, verdict] of tests) {
    const found = resultNames(test).map((name) => statusIn(after, name));
    if (countFailed(found) < countFailed(rowStatuses(test, verdict)))
      yield {
        kind: `a rerun hides ${verdict.label}`,
        detail: `${test.id} was ${found.join(', ')}.`,
      };
    if (verdict.status === 'passed' && found.includes('failed'))
      yield {
        kind: `a rerun fails ${verdict.label}`,
        detail: `${test.id} was ${found.join(', ')}.`,
      };
  }
  if (failures.length > 0 && after?.status !== 'failed')
    yield { kind: `a rerun hides ${failures[0].label}`, detail: 'Expected the file to fail.' };
}

/** Checks that a file that has passed runs again only for the sake of a named group. */
function* checkNarrowing(before, after, file, mode, place) {
  const hasGroup = file.tests.some((test) => [test, ...test.blocks].some((it) => it.mark?.group));
  const mayBeUnrun = mode.bail && place === 0;
  if (after && before?.status !== 'failed' && !hasGroup && !mayBeUnrun)
    yield { kind: 'a rerun takes a file that has passed', detail: 'Expected no result.' };
}
