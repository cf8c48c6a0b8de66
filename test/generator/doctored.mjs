// Shows that the checker can fail. This script runs one file with a planted fault under stock Jest,
// doctors the reports in several ways, and prints the kinds of fault that the checker finds in each.
import { checkMachines } from './check-machines.mjs';
import { checkRun } from './check.mjs';
import { buildFile } from './model.mjs';
import { MODES } from './modes.mjs';
import { createWorkspace, runProject } from './project.mjs';
import { checkReruns } from './rerun.mjs';

const [stock, unmarked] = MODES;
const late = { type: 'late', source: 'timer', error: 'throw' };
const actions = [{ type: 'pass' }, { type: 'fail' }, late, { type: 'pass' }];
const files = [buildFile({ children: actions.map((action) => ({ action })) }, 'file')];
const original = await runProject(createWorkspace(), files, stock);
// The same reports also stand for those of a merge, so that the checks of check-machines.mjs run on
// them too.
const run = { ...original, shardCodes: [0, 1], foreignFolders: ['/elsewhere'] };

const DOCTORINGS = {
  nothing: () => {},
  'a failure passes': (_, tests) => (tests[1].status = 'passed'),
  'a pass fails': (_, tests) => (tests[0].status = 'failed'),
  'a result is lost': (_, tests) => tests.shift(),
  'a result is doubled': (_, tests) => tests.push(tests[0]),
  'a late error is lost': ({ json }, tests) => {
    json.testResults[0].message = '';
    for (const test of tests) test.failureMessages = [];
  },
  'the XML passes': ({ junit }) => (junit[1].status = 'passed'),
  'the exit code is 0': (copy) => (copy.code = 0),
  'every shard passes': (copy) => (copy.shardCodes = [0, 0]),
  'a host is lost': (copy) => (copy.stderr += 'Host one was lost: its command ended.'),
  'a path is not moved': (_, tests) => tests[1].failureMessages.push('at /elsewhere/file.test.js'),
  'a printed path is not moved': (_, tests) =>
    tests[1].failureMessages.push('Last output:\n  /elsewhere\nHost: one'),
  // The model lets the late error fail either of these tests, and only one machine's run tells which.
  'a late error moves': ({ junit }, tests) => {
    for (const list of [tests, junit])
      [list[2].status, list[3].status] = [list[3].status, list[2].status];
  },
};

const kinds = Object.entries(DOCTORINGS).map(([name, doctor]) => {
  const copy = structuredClone(run);
  doctor(copy, copy.json.testResults[0].assertionResults);
  const [fault] = [
    ...checkRun(files, unmarked, copy),
    ...checkMachines(files, unmarked, copy, original.json.testResults),
  ];
  return [name, fault?.kind ?? null];
});
// The same reports stand for those of two reruns too, of which the second is doctored.
const RERUN_DOCTORINGS = {
  'a rerun is the same': () => {},
  'a rerun lacks the file': ({ json }) => (json.testResults = []),
  'a rerun skips a failed test': (_, tests) => (tests[1].status = 'pending'),
  'a rerun passes a failed test': (_, tests) => (tests[1].status = 'passed'),
  'a rerun fails a passing test': (_, tests) => (tests[0].status = 'failed'),
  'a rerun exits with 0': (copy) => (copy.code = 0),
};
for (const [name, doctor] of Object.entries(RERUN_DOCTORINGS)) {
  const copy = structuredClone(original);
  doctor(copy, copy.json.testResults[0].assertionResults);
  const [fault] = checkReruns(files, unmarked, { ...original, reruns: [original, copy] });
  kinds.push([name, fault?.kind ?? null]);
}
console.log(JSON.stringify(Object.fromEntries(kinds)));
