import { copyOf, hostIn } from '../../support/hosts';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';
import { CANCEL, has } from '../../support/system';

const TRACE = '--isolated-trace=out/trace.json';

/** Reads a trace. Each span and mark gets the names of its host and row, and the names of the spans around it. */
function readTrace(project) {
  const { traceEvents } = JSON.parse(project.read('out/trace.json'));
  const nameOf = (kind, { pid, tid }) =>
    traceEvents.find((it) => it.name === kind && it.pid === pid && it.tid === tid).args.name;
  const events = traceEvents
    .filter(({ ph }) => ph !== 'M')
    .map((it) => ({ ...it, end: it.ph === 'B' ? Infinity : it.ts + (it.dur ?? 0) }))
    .sort((a, b) => a.ts - b.ts);
  return nonEmpty(events).map((event, place) => {
    const { pid, tid, ts, end } = event;
    const around = events
      .slice(0, place)
      .filter((it) => it.pid === pid && it.tid === tid && it.end > ts);
    // A viewer drops a span that only partly overlaps another in its row.
    // eslint-disable-next-line no-restricted-syntax -- An outermost span has none around it.
    expect(around.filter((it) => it.end < end)).toEqual([]);
    return {
      ...event,
      host: nameOf('process_name', { pid }),
      row: nameOf('thread_name', event),
      path: [...around, event].map(({ name }) => name).join(' / '),
    };
  });
}

const pathsUnder = (trace, start) =>
  trace
    .filter(({ path, cat }) => path.startsWith(start) && cat !== 'wait')
    .map(({ path }) => path.slice(start.length));

each(test, [['spawn'], slow(['fork'])])(
  'a trace shows each process with its loads, hooks, tests and peak memory, when started by %s',
  async (start) => {
    const project = createProject({
      'a.test.js': `${KIT}
      describe('block', () => {
        isolated.block({ group: 'say "db"', retries: 1 });
        beforeAll(() => {}); beforeEach(() => {}); afterEach(() => {}); afterAll(() => {});
        test('flaky', () => { expect(process.env.JEST_ISOLATED_ATTEMPT).toBe('2'); });
      });
      describe('native', () => {
        isolated.block();
        test('dies', async () => { globalThis.kept = Buffer.alloc(300e6, 1); await sleep(500); segfault(); });
        test('goes on', () => {});
      });
      test('unmarked', () => {});`,
    });
    const run = await project.run([TRACE, `--isolated-start=${start}`]);
    const trace = readTrace(project);
    const hooks = [
      '',
      ' / starting',
      ' / loading a.test.js',
      ' / beforeAll',
      ' / block › flaky',
    ].concat([' / block › flaky / beforeEach', ' / block › flaky / afterEach', ' / afterAll']);

    expect(run.json).toMatchObject({ numPassedTests: 3, numFailedTests: 1 });
    expect(pathsUnder(trace, 'say "db"')).toEqual([
      ...hooks,
      ...hooks.map((it) => ` (retry 1)${it}`),
    ]);
    expect(
      trace.filter(({ name }) => name === 'block › flaky').map(({ args }) => args.status),
    ).toEqual(['failed', 'passed']);
    expect(pathsUnder(trace, 'a.test.js › native').slice(3)).toEqual([
      ' / native › dies',
      ' / Process crashed with SIGSEGV (segmentation fault)',
      ...['', ' / starting', ' / loading a.test.js', ' / native › goes on'].map(
        (it) => ` (restart)${it}`,
      ),
    ]);
    expect(pathsUnder(trace, 'a.test.js /')).toEqual([
      ' starting',
      ' loading a.test.js',
      ' unmarked',
    ]);

    const peakOf = (name) => trace.find((it) => it.name === name).args['peak memory (MiB)'];
    expect(peakOf('say "db"')).toBeGreaterThan(10);
    expect(peakOf('say "db"')).toBeLessThan(280);
    if (has('/proc')) expect(peakOf('a.test.js › native')).toBeGreaterThan(280);
  },
);

test('a trace shows the lock that an idle slot waits for, and gives concurrent tests their own rows [slow]', async () => {
  const project = createProject({
    'a.test.js': `${KIT}
      for (const name of ['one', 'two']) test(name, isolated({ locks: ['db'] }, () => sleep(300)));
      describe('together', () => {
        isolated.block({ locks: ['db'] });
        for (const name of ['x', 'y'])
          test.concurrent(name, async () => { note('in'); await until('in', 2); });
      });`,
  });
  await project.run([TRACE]);
  const trace = readTrace(project);
  const wait = trace.find(({ name }) => name === 'waiting for lock db');
  const holder = trace.find(
    ({ cat, name, ts, end }) =>
      cat === 'process' && name.includes('›') && ts < wait.end && end > wait.ts,
  );

  expect([wait.path, wait.row === holder.row]).toEqual(['waiting for lock db', false]);
  expect(trace.filter(({ name }) => name.startsWith('together ›')).map(({ row }) => row)).toEqual([
    expect.stringMatching(/^slot \d$/),
    expect.stringMatching(/^slot \d, concurrent 2$/),
  ]);
});

test('a trace shows the slots of each host, and the times of its tests [slow]', async () => {
  const body = "isolated(async () => { note('in'); await sleep(200); })";
  const project = createProject({
    'a.test.js': `${KIT} test.each([1, 2, 3, 4, 5, 6])('%s', ${body});`,
  });
  await project.run([TRACE, '-w1', '--isolated-host=local', hostIn(copyOf(project), 'far', 2)]);
  const tests = readTrace(project).filter(({ cat }) => cat === 'test');

  expect(new Set(tests.map(({ host, row }) => `${host} ${row}`))).toEqual(
    new Set(['local slot 1', 'far slot 2', 'far slot 3']),
  );
  expect(tests.map(({ dur }) => dur > 150_000)).toEqual(Array(6).fill(true));
});

each(test, [
  slow([CANCEL, [], { ph: 'X', args: { status: 'died' } }]),
  ['SIGKILL', [], { ph: 'B' }],
  slow(['SIGKILL', ['--no-isolation'], { ph: 'B' }]),
])(
  'a run that gets %s leaves a trace of the test that was stuck, with %j',
  async (signal, flags, stuck) => {
    const project = createProject({
      'a.test.js': `${KIT} isolated.block(); test('ends', () => {});
      test('stuck', () => { note('in'); for (;;); }, 60000);`,
    });
    const { child, done } = project.start([TRACE, ...flags]);
    await project.waitForNote('in');
    await waitFor(() => project.read('out/trace.json').includes('"stuck"'));
    child.kill(signal);
    await done;

    expect(readTrace(project).filter(({ cat }) => cat === 'test')).toMatchObject([
      { name: 'ends', args: { status: 'passed' } },
      { name: 'stuck', ...stuck },
    ]);
  },
);

test('--isolated-trace overwrites no file but a trace, under plain jest too [slow]', async () => {
  const source = "test('a', () => {});";
  const project = createProject(
    { 'a.test.js': source },
    { config: { runner: 'jest-isolated/runner' } },
  );

  for (const program of ['jest-isolated', 'jest']) {
    expect((await project.run([TRACE], { program })).code).toBe(0);
    expect(pathsUnder(readTrace(project), 'a.test.js / ')).toEqual([
      'starting',
      'loading a.test.js',
      'a',
    ]);
    const refused = await project.run(['--isolated-trace=a.test.js'], { program });
    expect(refused.stderr).toMatch(/would overwrite .*a\.test\.js, which is no trace/);
  }
  expect(project.read('a.test.js')).toBe(source);
  expect((await project.run(['--isolated-trace=out'])).stderr).toContain(
    'needs the path of a plain file',
  );
  expect((await project.run([TRACE, '--isolated-list'])).stderr).toContain(
    'cannot run with --isolated-trace',
  );
});
