import { spawnSync } from 'node:child_process';
import { createProject, KIT, texts } from '../../support/project';
import { SIGNAL_EXITS } from '../../support/signal-exit';
import { each, slow } from '../../support/slow';

const HEAD = `${KIT} const { expectExit } = require('jest-isolated'); isolated.block(); jest.setTimeout(60000);`;

/** In each of these programs, an exit handler affects the exit code. */
const PROGRAMS = {
  'exits again with no code': "process.on('exit', () => process.exit()); process.exit(2);",
  'reads the code': "process.on('exit', () => { process.exitCode ||= 5; }); process.exit(2);",
  'puts an earlier code back':
    "process.exitCode = 3; process.on('exit', () => { process.exitCode = 3; }); process.exit(2);",
  ...Object.fromEntries(
    SIGNAL_EXITS.flatMap(([version, onExit]) => [
      [
        `signal-exit ${version} sets the code`,
        `${onExit}(() => { process.exitCode = 3; }); process.exit(1);`,
      ],
      [
        `signal-exit ${version} exits after an error`,
        `${onExit}(() => process.exit(4)); setTimeout(() => { throw new Error(); });`,
      ],
    ]),
  ),
};

test('exit handlers lead to the same exit code as in plain Node [slow]', async () => {
  const tests = Object.entries(PROGRAMS).map(([name, program]) => {
    const { status } = spawnSync(process.env.TEST_NODE ?? process.execPath, ['-e', program]);
    return `test('${name}', async () => { expectExit({ code: ${status} }); ${program} await sleep(50000); });`;
  });
  const run = await createProject({ 'a.test.js': [HEAD, ...tests].join('\n') }).run();

  expect([run.files[0].message, run.json.numPassedTests]).toEqual(['', tests.length]);
});

test.each(SIGNAL_EXITS)(
  'handlers of signal-exit %i run when an isolated process ends normally [slow]',
  async (_, onExit) => {
    const source = (name) =>
      `${KIT} test('${name}', isolated('g', () => { ${onExit}((code) => { note('${name} ' + code); }); }));`;
    const run = await createProject({ 'a.test.js': source('a'), 'b.test.js': source('b') }).run();

    expect([run.code, texts(run)]).toEqual([0, ['a 0', 'b 0']]);
  },
);

test('no expected exit code is met once an exit handler has thrown, since plain Node may give any code', async () => {
  const run = await createProject({
    'a.test.js': `${HEAD}
      beforeEach(() => { process.on('exit', () => { throw new Error('in handler'); }); });
      test.each([0, 1, 7])('code %i', (code) => { expectExit({ code }); process.exit(0); });
      test('any exit', () => { expectExit({ stderr: 'in handler' }); process.exit(0); });
      test('no expectation', () => { process.exit(2); });`,
  }).run();

  const doubt = expect.stringMatching(/Received: an error in an exit handler[^]*Error: in handler/);
  expect(run.failures).toEqual({
    'code 0': doubt,
    'code 1': doubt,
    'code 7': doubt,
    'any exit': '',
    'no expectation': expect.stringContaining('code 2 through process.exit(2)'),
  });
});

each(test, [
  ['process.exitCode = 3;', `${SIGNAL_EXITS[1][1]}(() => {});`, 'code 3'],
  slow([
    "throw new Error('in handler');",
    "process.on('exit', () => process.exit(0));",
    'in handler',
  ]),
])(
  "a later file's exit handler does not hide an earlier handler that runs %s",
  async (fault, cleanUp, words) => {
    const source = (body) => `${KIT} test('t', isolated('g', () => { ${body} }));`;
    const run = await createProject({
      'a.test.js': source(`process.on('exit', () => { ${fault} });`),
      'b.test.js': source(cleanUp),
    }).run();

    expect([run.code, run.stderr]).toEqual([1, expect.stringContaining(words)]);
  },
);
