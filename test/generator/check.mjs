// Compares a run's reports with the model and with each other. A fault has a `kind`, which groups
// it with its like, a `detail`, and the `file` that showed it unless it is about the whole run.
import path from 'node:path';
import { expectedOf, isClean, rowStatuses } from './expected.mjs';
import { fileNames, resultNames } from './render.mjs';

export function checkRun(files, mode, run) {
  const faults =
    run.json && run.junit
      ? [...files.flatMap((file) => checkFile(file, mode, run)), ...checkTotals(run)]
      : [{ kind: 'a report is missing', detail: `Jest ended with ${run.code}:\n${run.stderr}` }];
  // Stock Jest is the oracle, so a fault under stock Jest is a mistake in the model.
  const prefix = mode.isStock ? 'the model disagrees with stock Jest: ' : '';
  return faults.map((fault) => ({ ...fault, kind: prefix + fault.kind, mode }));
}

function checkTotals({ code, json, stderr }) {
  const tests = json.testResults.flatMap((it) => it.assertionResults);
  const failed = (results) => results.filter(({ status }) => status === 'failed').length;
  const success = failed(json.testResults) === 0;
  const wanted = {
    code: success ? 0 : 1,
    success,
    numTotalTests: tests.length,
    numFailedTests: failed(tests),
    numFailedTestSuites: failed(json.testResults),
  };
  const found = { ...json, code };
  return Object.keys(wanted)
    .filter((key) => found[key] !== wanted[key])
    .map((key) => ({
      kind: `${key} disagrees with the results`,
      detail: `Expected ${wanted[key]}, and got ${found[key]}.\n${stderr.slice(-2000)}`,
    }));
}

function checkFile(file, mode, { json, junit }) {
  const expected = expectedOf(file, mode);
  return fileNames(file).flatMap((name) => {
    const results = json.testResults.filter((it) => path.basename(it.name) === name);
    if (results.length !== 1) {
      return { kind: 'a file has no single result', detail: `It has ${results.length}.`, file };
    }
    const [result] = results;
    const cases = junit.filter((it) => it.file === name);
    // A wrong test explains a wrong verdict, so only the first check that fails is reported.
    const [fault] = [
      ...checkNames(file, result),
      ...checkTests(expected, result),
      ...checkVerdict(file, expected, result),
      ...checkJunit(cases, result),
    ];
    return fault ? { ...fault, file, message: result.message } : [];
  });
}

function* checkNames(file, { assertionResults }) {
  const wanted = file.tests.flatMap(resultNames).sort().join(', ');
  const found = assertionResults
    .map(({ fullName }) => fullName)
    .sort()
    .join(', ');
  if (found === wanted) return;
  yield { kind: 'a test has no single result', detail: `Expected ${wanted}, and got ${found}.` };
}

function* checkTests(expected, { assertionResults }) {
  for (const [test, verdict] of expected.tests) {
    const wanted = rowStatuses(test, verdict);
    const found = resultNames(test).map(
      (name) => assertionResults.find(({ fullName }) => fullName === name)?.status,
    );
    if (test.table === 'shuffled-by-index') for (const list of [wanted, found]) list.sort();
    const index = wanted.findIndex((it, row) =>
      it === 'either' ? found[row] === 'pending' : it !== found[row],
    );
    if (index === -1) continue;
    const isSkipWrong = [wanted[index], found[index]].includes('pending');
    const symptom = found[index] === 'passed' ? 'false green' : 'false red';
    yield {
      kind: isSkipWrong ? 'wrong skip' : `${symptom}: ${verdict.label}`,
      detail: `Expected ${test.id} to be ${wanted.join(', ')}, and it was ${found.join(', ')}.`,
    };
  }
}

function* checkVerdict(file, expected, { status, message, assertionResults }) {
  const hasFailed = status === 'failed';
  if (isClean(expected) && hasFailed) {
    yield { kind: `false red: ${suspectIn(file)}`, detail: 'Expected the file to pass.' };
  }
  if (!hasFailed && assertionResults.some((it) => it.status === 'failed')) {
    yield { kind: 'a file passes with a failed test', detail: 'Expected the file to fail.' };
  }
  const messages = [message, ...assertionResults.flatMap((it) => it.failureMessages)].join('\n');
  const unclear = [];
  for (const { label, texts } of expected.failures) {
    const missing = texts.find((text) => !messages.includes(text));
    const detail = `Expected the file to fail${missing ? ` with "${missing}"` : ''}.`;
    if (!hasFailed || missing?.startsWith('planted'))
      yield { kind: `false green: ${label}`, detail };
    else if (missing) unclear.push({ kind: 'a late failure does not say that it is late', detail });
  }
  yield* unclear;
}

/** Names the likeliest reason for a clean file to fail outside its tests. */
function suspectIn({ exitHandler, tests }) {
  if (exitHandler?.throws) return 'an exit handler in a file with no marks';
  return tests.some(({ action }) => action.type === 'late') ? 'late work' : 'a clean file';
}

function* checkJunit(cases, { status, assertionResults }) {
  const isWrong = ({ fullName, status }) => {
    const found = cases.filter(({ name }) => name === fullName);
    return found.length !== 1 || found[0].status !== status;
  };
  const hasFailure = cases.some((it) => it.status === 'failed');
  if (assertionResults.some(isWrong) || hasFailure !== (status === 'failed')) {
    yield {
      kind: 'the XML disagrees with the JSON',
      detail: `The XML has ${JSON.stringify(cases)}.`,
    };
  }
}
