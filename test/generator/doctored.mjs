// Shows that the checker can fail. This script runs one file with a planted fault under stock Jest,
// doctors the reports in several ways, and prints the kinds of fault that the checker finds in each.
import { checkRun } from './check.mjs';
import { buildFile } from './model.mjs';
import { MODES } from './modes.mjs';
import { createWorkspace, runProject } from './project.mjs';

const [stock, unmarked] = MODES;
const late = { type: 'late', source: 'timer', error: 'throw' };
const actions = [{ type: 'pass' }, { type: 'fail' }, late, { type: 'pass' }];
const files = [buildFile({ children: actions.map((action) => ({ action })) }, 'file')];
const run = await runProject(createWorkspace(), files, stock);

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
};

const kinds = Object.entries(DOCTORINGS).map(([name, doctor]) => {
  const copy = structuredClone(run);
  doctor(copy, copy.json.testResults[0].assertionResults);
  return [name, checkRun(files, unmarked, copy)[0]?.kind ?? null];
});
console.log(JSON.stringify(Object.fromEntries(kinds)));
