import fs from 'node:fs';
import path from 'node:path';
import { distinct } from '../support/forks';
import { createProject, KIT, texts } from '../support/project';
import { needs } from '../support/system';

const page = fs.readFileSync(path.join(__dirname, '../../docs/recipes.md'), 'utf8');
const { 'package.json': manifest, ...examples } = Object.fromEntries(
  [...page.matchAll(/^```\w+\n\/\/ (\S+)\n([^]*?)^```$/gm)].map(([, name, code]) => [name, code]),
);

/** What the examples take for granted. */
const GIVEN = {
  'parser.js': "exports.parse = (header) => (header ? 1 : require('./kit.cjs').segfault());",
  'db.js': `const fs = require('fs'), { note, sleep } = require('./kit.cjs'), table = __dirname + '/table';
    exports.migrate = () => note('migrated');
    exports.clear = () => fs.writeFileSync(table, '');
    exports.insert = async () => { fs.appendFileSync(table, '.'); await sleep(300); };
    exports.count = () => fs.statSync(table).size;`,
};

test('every block of code on the page is an example with a name', () => {
  expect(page.match(/^```\w+$/gm)).toHaveLength(Object.keys(examples).length + 1);
});

test('the examples pass', async () => {
  const run = await createProject({ ...examples, ...GIVEN }).run();

  expect(run.files.map((it) => it.message)).toEqual(Array(6).fill(''));
  expect([run.json.numPassedTests, texts(run)]).toEqual([10, ['migrated']]);
});

needs('forks')('heavy imports in a set-up file are loaded once for all files', async () => {
  const library = "exports.loader = require('fs').readlinkSync('/proc/self');";
  const source = `${KIT} const { loader } = require('@mui/material'); test('t', () => note('t', { loader }));`;
  const run = await createProject(
    {
      'heavy-imports.js': examples['heavy-imports.js'],
      'node_modules/@testing-library/react/index.js': '',
      'node_modules/@mui/material/index.js': library,
      'a.test.js': source,
      'b.test.js': source,
    },
    { config: { setupFilesAfterEnv: ['<rootDir>/heavy-imports.js'] } },
  ).run(['--isolated=file', '--isolated-start=fork', '-w1']);

  expect([run.code, distinct(run, 'loader'), distinct(run, 'pid')]).toEqual([0, 1, 2]);
});

test('the setting for memory saves a suite whose files fill a worker', async () => {
  const source =
    "test('keeps 40 MB', () => { (require('os').kept ??= []).push(new Array(5e6).fill(1.5)); });";
  const files = Object.fromEntries([1, 2, 3, 4].map((n) => [`${n}.test.js`, source]));
  const run = (settings?) =>
    createProject(files, { settings }).run(['-w1'], {
      env: { NODE_OPTIONS: '--max-old-space-size=110' },
    });

  expect((await run()).stderr).toContain('ran out of memory');
  expect((await run(JSON.parse(manifest)['jest-isolated'])).code).toBe(0);
});

test('the properties file marks a flaky test in the XML, and fails nothing', async () => {
  const project = createProject(
    {
      'junitTestCaseProperties.js': examples['junitTestCaseProperties.js'],
      'a.test.js':
        "test('steady', () => {}); test('flaky', () => { expect(process.env.JEST_ISOLATED_ATTEMPT).toBe('2'); });",
    },
    { config: { reporters: ['jest-junit'] } },
  );

  expect((await project.run(['--isolated', '--isolated-retries=1'])).code).toBe(0);
  expect(
    project
      .read('junit.xml')
      .split('<testcase')
      .slice(1)
      .map((it) => it.includes('<property name="flaky" value="true"/>')),
  ).toEqual([false, true]);
});
