import fs from 'node:fs';
import path from 'node:path';
import { addAddon } from '../../support/addon';
import { createProject } from '../../support/project';
import { each, slow } from '../../support/slow';
import { has, needs } from '../../support/system';

/** The seed chooses how each function is broken. */
const SEED = Number(process.env.TEST_SEED ?? 1);
const BREAKER = fs.readFileSync(path.join(__dirname, '../../support/breaker.cjs'));

/** Matches the functions without which plain Node cannot exit or run a callback. */
const NODE_NEEDS = /^(events\.prototype\.|process\.emit$|global\.Function\.prototype\.apply$)/;
/** Matches the functions without which stock Jest cannot get to a test's `afterEach`, too. */
const JEST_NEEDS = new RegExp(
  `${NODE_NEEDS.source}|^async_hooks\\.Async|^global\\.(Array|Error|Function|Map|Math|Object|Promise|Set|String)\\b`,
);

const CRASH = has('the crash handler') ? /SIGSEGV[^]* in write_to_null/ : /SIGSEGV/;

/** Each row has a name, the functions to spare, the end of a test's body, and a part of its failure. */
const ENDINGS = [
  ['exit', NODE_NEEDS, 'exit(3);', /code 3 through process\.exit[^]*a\.test\.js:\d/],
  ['crash', NODE_NEEDS, 'dlopen(addon, ADDON); addon.exports.writeToNull();', CRASH],
  ['block', NODE_NEEDS, 'for (;;);', /timed out after [^]*a\.test\.js:\d/],
  ['throw', JEST_NEEDS, 'throw error;', /mine/],
  ['wait', JEST_NEEDS, 'return never;', /Exceeded timeout of 300 ms/],
];

/** These tests pass, since their process ends as they expect. */
const EXPECTED = [
  ['expected exit', NODE_NEEDS, 'expectExit({ code: 3, stdout: /^bye/ }); exit(3);'],
  [
    'expected error',
    JEST_NEEDS,
    "expectExit({ code: 1, stderr: 'mine' }); isArmed = true; return never;",
  ],
];

const HEAD = `const { expectExit, isolated } = require('jest-isolated');
  const { dlopen, exit } = process;
  const [{ writeSync }, { setImmediate }] = [require('fs'), require('timers')];
  const [addon, ADDON] = [{ exports: {} }, require.resolve('./addon.node')];
  const [error, never] = [new Error('mine'), new Promise(() => {})];
  let plan, isArmed;
  afterEach(() => plan.mend());`;

function declare([name, spared, ending], place, mark) {
  return `describe('${mark || 'shared'}', () => {
    beforeEach(() => {
      plan = require('./breaker.cjs').plan(${SEED * 1000 + place * 2 + mark.length}, ${spared});
      expect(plan.count).toBeGreaterThan(1000);
      process.on('exit', () => writeSync(1, 'bye'));
    }, 60000);
    test('${name}', ${mark}(() => {
      setImmediate(() => { if (isArmed) throw error; });
      plan.breakAll(); ${ending}
    }), ${/block|wait/.test(name) ? 300 : 10000});
  });`;
}

each(test, [
  [[]],
  slow([['--env=jsdom']]),
  slow([['--coverage']]),
  slow([['--coverage', '--coverageProvider=v8']]),
])(
  'an exit, a crash, an error and a timeout get their results after a test has broken every global and core function, with %j',
  async (flags) => {
    // A blocked worker is ended only by `stallTimeout`, which the quick row does not wait for.
    const shared = ENDINGS.filter(([name]) => name !== 'block' || flags.length > 0);
    const tests = [
      ...shared.map((row, place) => declare(row, place, '')),
      ...[...ENDINGS, ...EXPECTED].map((row, place) => declare(row, place, 'isolated')),
    ];
    const project = createProject(
      {
        'breaker.cjs': BREAKER,
        'a.test.js': [HEAD, ...tests].join('\n'),
      },
      { settings: { maxRestarts: 10, stallTimeout: '10s' } },
    );
    const run = await addAddon(project).run(flags);

    const failuresOf = (rows, mark) =>
      rows.map(([name, , , words]) => [`${mark} ${name}`, expect.stringMatching(words)]);
    const failures = [...failuresOf(shared, 'shared'), ...failuresOf(ENDINGS, 'isolated')];
    const passes = EXPECTED.map(([name]) => [`isolated ${name}`, '']);
    expect(run.failures).toEqual(Object.fromEntries([...failures, ...passes]));
    expect(run.stderr).not.toMatch(/The broken|failed to run/);
  },
);

test('expectExit works whatever a test has made of stack traces [slow]', async () => {
  const run = await createProject({
    'a.test.js': `const { expectExit, isolated } = require('jest-isolated');
      const rawSites = () => { Error.prepareStackTrace = (_error, sites) => sites; Object.freeze(Error); };
      test('exits', isolated(() => { rawSites(); expectExit({ code: 2 }); process.exit(2); }));
      test('lives', isolated(() => { rawSites(); expectExit({ code: 2 }); }));`,
  }).run();

  expect(run.failures).toEqual({
    exits: '',
    lives: expect.stringMatching(/lived to the end[^]*a\.test\.js:4/),
  });
});

// Windows cannot delete a process's working directory.
needs('a POSIX shell')(
  'a process whose working directory is gone still logs, fails, exits and crashes [slow]',
  async () => {
    const head = `const { expectExit, isolated } = require('jest-isolated');
    const fs = require('fs');
    beforeEach(() => {
      const folder = fs.mkdtempSync(__dirname + '/gone-');
      process.chdir(folder);
      fs.rmdirSync(folder);
    });`;
    const tests = (mark) => `describe('${mark || 'shared'}', () => {
      test('exit', ${mark}(() => { expect(() => process.exit(3)).toThrow(); }));
      test('crash', ${mark}(() => { require('./addon.node').writeToNull(); }));
      test('log', ${mark}(() => { console.log('logged'); expect(() => process.cwd()).toThrow(); }));
      test('throw', ${mark}(() => { throw new Error('mine'); }));
    });`;
    const project = createProject({
      'a.test.js': `${head} ${tests('')}`,
      'b.test.js': `${head} ${tests('isolated')}
      test('expected', isolated(() => { expectExit({ code: 3 }); process.exit(3); }));`,
    });
    const run = await addAddon(project).run();

    const failures = ['shared', 'isolated'].flatMap((mark) => [
      [`${mark} exit`, expect.stringContaining('through process.exit(3)')],
      [`${mark} crash`, expect.stringMatching(CRASH)],
      [`${mark} log`, ''],
      [`${mark} throw`, expect.stringContaining('mine')],
    ]);
    expect(run.failures).toEqual({ ...Object.fromEntries(failures), expected: '' });
    expect(run.stderr).not.toContain('failed to run');
  },
);
