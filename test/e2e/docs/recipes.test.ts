// Runs the examples of the manual's task pages. They share one run of Jest wherever they can.
import fs from 'node:fs';
import path from 'node:path';
import { distinct } from '../../support/forks';
import { blocksOf, examplesOf, expectToShow, pagesIn, read } from '../../support/manual';
import { createProject, KIT, node, packageFolder, texts } from '../../support/project';
import { each, slow } from '../../support/slow';
import { needs } from '../../support/system';

const pages = pagesIn('docs').filter((page) => page !== 'docs/getting-started.md');
/** A Jest config would apply to all the other examples. */
const files = pages.flatMap(examplesOf).filter(([name]) => name !== 'jest.config.js');
const examples = Object.fromEntries(files);
const outputs = pages.flatMap((page) => blocksOf(page, 'text'));

const settingsIn = (page) => JSON.parse(blocksOf(page, 'json')[0])['jest-isolated'];

/** What the examples take for granted. */
const GIVEN = {
  'parser.js': "exports.parse = (header) => (header ? 1 : require('./kit.cjs').segfault());",
  'db.js': `const fs = require('fs'), { note, sleep } = require('./kit.cjs'), table = __dirname + '/table';
    exports.migrate = () => note('migrated');
    exports.clear = () => fs.writeFileSync(table, '');
    exports.insert = async () => { fs.appendFileSync(table, '.'); await sleep(300); };
    exports.count = () => fs.statSync(table).size;`,
};

describe('in one run [slow]', () => {
  let project, run;
  beforeAll(async () => {
    const ruled = `test('is marked by a rule', () => expect(process.env.JEST_ISOLATED).toBe('1'));`;
    project = createProject(
      { ...examples, ...GIVEN, 'rule.native.test.js': ruled },
      { settings: settingsIn('docs/marking.md'), config: { reporters: ['default', 'jest-junit'] } },
    );
    run = await project.run();
  });

  test('the examples pass, except for those whose failure a page shows', () => {
    const shown = outputs.flatMap((it) => /^● (.*)/.exec(it)?.[1].replaceAll(' › ', ' ') ?? []);
    const failed = run.all.filter((it) => it.status !== 'passed').map((it) => it.fullName);
    const testFiles = files.filter(([name]) => name.includes('.test.'));

    expect(failed.sort()).toEqual(shown.sort());
    expect(run.json.numRuntimeErrorTestSuites).toBe(0);
    // Two examples with one name would make one file.
    expect(run.files).toHaveLength(testFiles.length + 1);
    expect(texts(run)).toEqual(['migrated']);
  });

  test.each(outputs.map((it) => [it.split('\n')[0], it]))('the output has %s', (_, shown) => {
    expectToShow(run.stderr, shown);
  });

  test('the properties file labels only the flaky test in the XML', () => {
    const labelled = project
      .read('junit.xml')
      .split('<testcase')
      .filter((it) => it.includes('<property name="flaky" value="true"/>'));

    expect(labelled).toEqual([expect.stringContaining('drains in order')]);
  });
});

test('the config for plain jest makes marks work', async () => {
  const run = await createProject({
    ...Object.fromEntries(examplesOf('docs/configuration.md')),
    'gc.test.js': examples['gc.test.js'],
    'package.json': '{}',
  }).run([`--cacheDirectory=${process.env.TEST_PROJECTS}/cache`, '--transform={}'], {
    program: 'jest',
  });

  expect(run.statuses).toEqual({ 'can collect garbage': 'passed' });
});

needs('forks')('heavy imports in a set-up file are loaded once for all files [slow]', async () => {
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
    {
      config: { setupFilesAfterEnv: ['<rootDir>/heavy-imports.js'] },
      settings: { forkSafe: ['@mui/material'] },
    },
  ).run(['--isolated=file', '--isolated-start=fork', '-w1']);

  expect([run.code, distinct(run, 'loader'), distinct(run, 'pid')]).toEqual([0, 1, 2]);
});

test('the setting for memory saves a suite whose files fill a worker [slow]', async () => {
  const source =
    "test('keeps 40 MB', () => { (require('os').kept ??= []).push(new Array(5e6).fill(1.5)); });";
  const files = Object.fromEntries([1, 2, 3, 4].map((n) => [`${n}.test.js`, source]));
  const run = (settings?) =>
    createProject(files, { settings }).run(['-w1'], {
      env: { NODE_OPTIONS: '--max-old-space-size=110' },
    });

  expect((await run()).stderr).toContain('ran out of memory');
  expect((await run(settingsIn('docs/environment.md'))).code).toBe(0);
});

each(needs('signals'), [
  ['getting-started.md', /- run: (.*jest-isolated .*)/, 'SIGINT', 'junit.xml'],
  slow(['shards-ci.md', /run: >\n(.*\n.*)/, 'SIGINT', 'results/1.jsonl']),
  slow(['shards-ci.md', /- >\n(.*\n.*\n.*)/, 'SIGTERM', 'results/uid/1.jsonl']),
])(
  'the step in %s that matches %s writes its report when its shell gets %s',
  async (page, step, signal, report) => {
    const command = step
      .exec(read(`docs/${page}`))[1]
      .replace(/\n +/g, ' ')
      .replaceAll('${{ matrix.shard }}', '1');
    const project = createProject({
      'a.test.js': `${KIT} test('waits', () => (note('running'), until('never')), 60000);`,
      'step.sh': `${command}\n`,
      'node_modules/.bin/jest-isolated': `#!/bin/sh\nexec '${node}' '${path.join(packageFolder, 'dist/bin.js')}' "$@"`,
    });
    fs.chmodSync(project.file('node_modules/.bin/jest-isolated'), 0o755);
    const env = { JOB: 'uid', JOB_COMPLETION_INDEX: '0' };
    const { child, done } = project.spawn([], { line: 'exec sh -e step.sh', env });
    await project.waitForNote('running');
    child.kill(signal);
    await done;

    expect(project.read(report)).toContain(`interrupted by ${signal}`);
  },
);
