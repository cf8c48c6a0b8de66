import fs from 'node:fs';
import path from 'node:path';
import { summarize } from '../../support/differential';
import { copyOf, hostIn, shareNotes } from '../../support/hosts';
import { createMixedProject } from '../../support/mixed-project';
import { nonEmpty } from '../../support/non-empty';
import {
  byProcess,
  createProject,
  isAlive,
  KIT,
  node,
  noteOf,
  occurrences,
  packageFolder,
  texts,
  waitFor,
} from '../../support/project';
import { each, slow } from '../../support/slow';
import { isWindows, needs, quote, sendable } from '../../support/system';

function onHosts(files, options = {}, changes = {}) {
  const project = createProject(files, options);
  shareNotes(project);
  return {
    project,
    hosts: [hostIn(copyOf(project, changes), 'one'), hostIn(copyOf(project), 'two')],
  };
}

test.each(['babel', 'v8'])(
  'two hosts give the results, snapshots and %s coverage of one machine [slow]',
  async (coverageProvider) => {
    const [alone, spread] = [1, 2].map(() => createMixedProject({ coverageProvider }));
    const expected = summarize(await alone.run(['--coverage']), alone);
    const run = await spread.run([
      '--coverage',
      hostIn(copyOf(spread), 'one'),
      hostIn(copyOf(spread), 'two'),
    ]);
    const text = JSON.stringify(summarize(run, spread));

    expect([run.failures.fails, run.failures.exits, run.files[2].message]).toEqual(
      Array(3).fill(expect.stringMatching(/Host: (one|two)/)),
    );
    const withoutGaps = (json) =>
      JSON.parse(json.replace(/( *\\n)+ *(Host: \w+( *\\n)* *)?/g, ' ').replace(/ +"/g, '"'));
    expect(withoutGaps(text)).toEqual(withoutGaps(JSON.stringify(expected)));
    expect(spread.read('a.test.ts')).toContain('toMatchInlineSnapshot(`4`)');
  },
);

test("one file's groups spread over hosts, where named groups, locks, once, retries and hangs work as on one machine", async () => {
  const { project, hosts } = onHosts(
    {
      'a.test.js': `${KIT}
        test.each([1, 2])('meets %s', isolated(60000, async () => {
          note('meets', { value: await once('key', () => Math.random()), variables: [process.env.SET_UP, process.env.SECRET] });
          await until('meets', 2);
        }));
        test.each([1, 2])('locks %s', isolated({ locks: ['db'] }, async () => { note('in'); await sleep(200); note('out'); }));
        test('named a', isolated('db', () => note('named a')));
        test('retried', isolated({ retries: 1 }, () => { if (process.env.JEST_ISOLATED_ATTEMPT === '1') segfault(); }));
        test('hangs', isolated(() => {
          for (;;);
        }), 100);`,
      'b.test.js': `${KIT} test('named b', isolated('db', () => note('named b')));`,
      'setup.js': "module.exports = () => { process.env.SET_UP = 'yes'; };",
    },
    { config: { globalSetup: './setup.js' } },
  );
  const run = await project.run(hosts, { env: { SECRET: 'stays', SET_UP: 'yes' } });
  const meetings = run.notes.filter(({ text }) => text === 'meets');

  expect(Object.keys(run.statuses).filter((name) => run.statuses[name] !== 'passed')).toEqual([
    'hangs',
  ]);
  expect(meetings.map(({ host, slot }) => `${host} ${slot}`).sort()).toEqual(['one 1', 'two 2']);
  expect(meetings[0]).toMatchObject({ value: meetings[1].value, variables: ['yes', null] });
  expect(texts(run).filter((it) => /^(in|out)$/.test(it))).toEqual(['in', 'out', 'in', 'out']);
  expect(byProcess(run)).toContainEqual(['named a', 'named b']);
  expect(run.failures.hangs).toMatch(/> 10 \| +for \(;;\);[^]*at a.test.js:10[^]*Host: /);
});

needs('symbolic links')(
  "a host's own paths show neither in the last output nor among the frames of a hang [slow]",
  async () => {
    const project = createProject({
      'a.test.js': `${KIT} test('hangs', isolated(() => { console.log(__filename); process.stderr.write(__filename); for (;;); }), 100);`,
    });
    const copy = copyOf(project);
    const ownCopy = path.join(copy, '../node_modules/jest-isolated');
    for (const name of ['dist', 'package.json'])
      fs.cpSync(path.join(packageFolder, name), path.join(ownCopy, name), { recursive: true });
    // Under pnpm, the package's dependencies are found only beside the original package.
    fs.symlinkSync(path.dirname(packageFolder), path.join(ownCopy, 'node_modules'));
    const run = await project.run([hostIn(copy, 'one').replace(packageFolder, ownCopy)]);

    expect(occurrences(run.failures.hangs, project.file('a.test.js'))).toBe(2);
    expect(run.failures.hangs).not.toMatch(/host-|node_modules/);
  },
);

test('repeats spread over this machine and a host, and --bail stops them [slow]', async () => {
  const { project, hosts } = onHosts({
    'a.test.js': `${KIT} test('t', async () => { note('t'); await until('t', 2); expect(process.env.JEST_ISOLATED_HOST).toBe('local'); }, 60000);`,
  });
  const run = await project.run([
    '--isolated-host=local',
    hosts[0],
    '-w1',
    '--isolated-repeat=500',
    '--bail',
  ]);

  expect(new Set(run.notes.map(({ host }) => host))).toEqual(new Set(['local', 'one']));
  expect(run.failures.t).toMatch(/Host: one[^]*failed 1 of \d\d? repetitions/);
});

test('--isolated-each runs every test on every host, and labels it', async () => {
  const { project, hosts } = onHosts(
    {
      'a.test.js': `${KIT} test('plain', () => note('plain'));
        test('marked', isolated('db', () => { expect(process.env.JEST_ISOLATED_HOST).toBe('one'); }));`,
    },
    { config: { reporters: ['default', 'jest-junit'] } },
  );
  const run = await project.run([...hosts, '--isolated-each']);

  expect(run.statuses).toEqual({
    '[one] plain': 'passed',
    '[one] marked': 'passed',
    '[two] plain': 'passed',
    '[two] marked': 'failed',
  });
  expect(run.json).toMatchObject({ numTotalTestSuites: 2, numFailedTestSuites: 1 });
  expect(run.notes.map(({ host }) => host).sort()).toEqual(['one', 'two']);
  expect([run.stderr, project.read('junit.xml')]).toEqual([
    expect.stringContaining('FAIL two'),
    expect.stringContaining('name="[two] marked"'),
  ]);
});

const USES = {
  'a.test.js': `${KIT} test('uses', () => { expect([require('./lib'), require('./data.json'), require('dep')]).toMatchSnapshot(); });`,
  'lib.js': 'module.exports = 1;',
  'data.json': '1',
  'node_modules/dep/index.js': 'module.exports = 1;',
  '__snapshots__/a.test.js.snap': '',
  'lib/index.js': 'module.exports = 1;',
  'transform.js': "require('./helper'); exports.process = (code) => ({ code });",
  'helper.js': '',
  'unused.js': '',
};

each(test, [
  slow(['a.test.js', "test('uses', () => {});", "its a.test.js differs from this machine's"]),
  ['lib.js', 'module.exports = 1; // stale', 'its lib.js differs'],
  slow(['lib.js', null, 'it has no lib.js']),
  slow(['a.test.js', null, 'it has no a.test.js']),
  slow(['helper.js', '// stale', 'its helper.js differs']),
  slow(['data.json', ' 1', 'its data.json differs']),
  slow([
    'node_modules/dep/index.js',
    'module.exports = 2;',
    'its node_modules/dep/index.js differs',
  ]),
  ['__snapshots__/a.test.js.snap', null, 'it has no __snapshots__/a.test.js.snap'],
  slow(['package.json', '{}', 'its package.json differs']),
  slow(['.babelrc', '{}', 'it has a .babelrc, and this machine has none']),
])(
  'a host whose %s is changed to %j is refused, and no test passes on it',
  async (name, text, difference) => {
    const { project, hosts } = onHosts(
      USES,
      { config: { transform: { '\\.txt$': './transform.js' } } },
      { [name]: text },
    );
    const run = await project.run([hosts[0], '-u']);

    expect(run.stderr).toContain(`Host one is refused: ${difference}`);
    expect([run.code, run.json?.numPassedTests ?? 0]).toEqual([1, 0]);
  },
);

test('an ignored file that no test loads may differ on a host, and a refused host fails a run that other hosts finish [slow]', async () => {
  const { project, hosts } = onHosts(
    { ...USES, 'b.test.js': USES['a.test.js'], '.gitignore': 'unused.js\nb.test.js\n*.snap' },
    {},
    { 'unused.js': '// other', 'b.test.js': '' },
  );
  expect((await project.run([hosts[0], '-u', 'a.test'])).code).toBe(0);

  const run = await project.run([...hosts, 'b.test', '--isolated', '--isolated-retries=1']);
  expect([run.code, run.statuses, run.files[0].message]).toEqual([
    1,
    { uses: 'passed' },
    expect.stringContaining('Host one is refused'),
  ]);
});

test('a host that cannot start, or has another build, stops the run before any test [slow]', async () => {
  const { project, hosts } = onHosts({ 'a.test.js': `${KIT} test('t', () => note('ran'));` });
  const hello = (build) => {
    const record = `\x1e${JSON.stringify({ n: 0, message: { type: 'hello', slots: 1, build } })}`;
    project.write({ 'old.js': `console.log(${JSON.stringify(record)}); process.stdin.resume();` });
    return `--isolated-host=${quote(node)} old.js #old`;
  };
  for (const [host, message] of [
    [
      '--isolated-host=echo no such image>&2&& exit 125',
      'Host echo-2 could not start: its command ended with code 125.\n  no such image',
    ],
    [
      hello({ plugin: '0.0.1' }),
      'Host old is refused: it has jest-isolated 0.0.1, and this machine',
    ],
    ['--isolated-host=me@box:/srv', '--isolated-host must be "local", a URL such as'],
  ]) {
    const run = await project.run([hosts[1], host]);

    expect([run.code > 0, run.notes, run.stderr]).toEqual([
      true,
      [],
      expect.stringContaining(message),
    ]);
  }
});

const STRANDED = `${KIT}
  const strand = async (signal) => {
    const { pid } = startIdle({ detached: true, stdio: 'ignore' });
    note('stranded', { pids: [pid, process.pid], agent: +process.env.AGENT });
    if (signal) process.kill(+process.env.AGENT, signal);
    for (;;);
  };`;
const allGone = (note) => waitFor(() => !nonEmpty([...note.pids, note.agent]).some(isAlive));

each(
  test,
  sendable([
    ['SIGKILL', 0, `Host one was lost: its command ended with ${isWindows ? 'code 1' : 'SIGKILL'}`],
    slow(['SIGSTOP', 1, 'Host one was lost: it was silent for 10 s']),
  ]),
)(
  'after %s of a host, with %i retries, finished tests keep their results and the rest move to another host',
  async (signal, retries, message) => {
    const { project, hosts } = onHosts(
      {
        'a.test.js': `/** @jest-isolated */ ${STRANDED}
        test('finished', () => note('finished'));
        test.failing('running', () => process.env.JEST_ISOLATED_HOST === 'one' ? strand('${signal}') : Promise.reject(1), 100000);
        test('rest', () => note('rest'));`,
      },
      { settings: { hostTimeout: '10s', retries } },
    );
    const run = await project.run(hosts);

    expect(run.statuses).toEqual({
      finished: 'passed',
      running: retries ? 'passed' : 'failed',
      rest: 'passed',
    });
    expect(run.stderr).toMatch(message);
    expect(run.notes.map(({ text, host }) => `${text} ${host}`)).toEqual([
      'finished one',
      'stranded one',
      ...(retries ? ['finished two'] : []),
      'rest two',
    ]);
    await allGone(noteOf(run, 'stranded'));
  },
);

test('when the last host is lost, every unfinished test and every file that has not started fails', async () => {
  const { project, hosts } = onHosts({
    'a.test.js': `${STRANDED} test('running', () => strand('SIGTERM'), 100000); test('rest', () => {});`,
    'b.test.js': "test('unknown', () => {});",
  });
  const run = await project.run([hosts[0]]);

  expect(run.statuses).toEqual({
    running: 'failed',
    rest: 'failed',
    'b.test.js Test suite failed to run': 'failed',
  });
  expect(Object.values(run.failures)).toEqual(
    Array(3).fill(expect.stringContaining('Host one was lost')),
  );
});

each(test, [slow('SIGINT'), 'SIGKILL'])(
  'after %s of Jest, nothing survives on a host',
  async (signal) => {
    const { project, hosts } = onHosts({
      'a.test.js': `${STRANDED} test('done', () => {}); test('stuck', () => strand(), 100000);`,
    });
    const { child, done } = project.start([hosts[0]]);
    const stranded = await project.waitForNote('stranded');
    child.kill(signal as NodeJS.Signals);
    const run = await done;

    expect([run.signal, run.statuses]).toEqual([
      signal,
      signal === 'SIGINT' ? { done: 'passed', stuck: 'failed' } : {},
    ]);
    await allGone(stranded);
  },
);
