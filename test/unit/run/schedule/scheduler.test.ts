// The real planner, scheduler, ledger and result builder, over a model of a child that can die at any event.
import path from 'node:path';
import fc from 'fast-check';
import { TestFile } from '../../../../src/plan/test-file';
import { settle } from '../../../../src/results/ledger';
import { Reporter } from '../../../../src/run/reporter';
import { Slots } from '../../../../src/execute/slots';
import { Scheduler } from '../../../../src/run/schedule/scheduler';
import { nonEmpty } from '../../../support/non-empty';

const mark = fc.record({ group: fc.constantFrom('x', 'y') }, { requiredKeys: [] });
const declaredTest = fc.record({
  blocks: fc.constantFrom([], [0], [0, 1], [2]),
  status: fc.constantFrom('run', 'run', 'run', 'skip', 'todo'),
  own: fc.option(mark),
  title: fc.constantFrom('a', 'b', 'c'),
  withNext: fc.boolean(),
});
const declaredFile = fc.record({
  tests: fc.array(declaredTest, { minLength: 1, maxLength: 6 }),
  blockMarks: fc.array(fc.option(mark), { minLength: 3, maxLength: 3 }),
});
const scenario = fc.record({
  files: fc.array(declaredFile, { minLength: 1, maxLength: 3 }),
  isolate: fc.constantFrom(false, 'test', 'describe', 'file'),
  maxRestarts: fc.constantFrom(Infinity, Infinity, 0, 1),
  slots: fc.integer({ min: 1, max: 3 }),
  /** For each job in turn, how many events it gets out before it dies. */
  deaths: fc.array(fc.option(fc.nat(40), { freq: 3 }), { maxLength: 12 }),
});

function toTree({ tests, blockMarks }) {
  const declared = tests.map(({ blocks, status, own, title }) => ({
    titles: [...blocks.map(String), title],
    status,
    blocks,
    marks: [
      ...blocks.flatMap((block) => (blockMarks[block] ? [{ block, mark: blockMarks[block] }] : [])),
      ...(own ? [{ mark: own }] : []),
    ],
  }));
  return { tests: declared, snapshotPath: '', loadsPackage: true, modules: [] };
}

/** What a child would send for one file: hooks around each block, and some tests run in pairs. */
function* eventsOf(model, select) {
  yield { type: 'file-start' };
  const selection = select(toTree(model));
  const { wanted } = selection;
  yield { type: 'selected', wanted };
  let key = 0;
  function* step(kind, tests) {
    yield { type: 'step-start', key: ++key, step: { kind, tests, timeout: 1 } };
    yield { type: 'step-end', key, took: { total: 0, turning: 0, timed: 0, free: 0 } };
  }
  const finished = (id) => {
    const status = { run: 'passed', skip: 'pending', todo: 'todo' }[model.tests[id].status];
    return {
      id,
      result: { status, fullName: String(id), failureMessages: [], ancestorTitles: [] },
    };
  };
  for (const block of new Set(wanted.map((id) => model.tests[id].blocks[0]))) {
    const under = wanted.filter((id) => model.tests[id].blocks[0] === block);
    yield* step('beforeAll', under);
    for (const left = [...under]; left.length > 0;) {
      const together = left.splice(0, model.tests[left[0]].withNext ? 2 : 1);
      for (const id of together) yield { type: 'test-start', id };
      for (const id of together) {
        for (const kind of ['beforeEach', 'test', 'afterEach']) yield* step(kind, [id]);
        yield { type: 'test-end', ...finished(id) };
      }
    }
    yield* step('afterAll', under);
  }
  yield {
    type: 'file-end',
    tests: selection.tests.map(({ id }) => finished(id)),
    result: { testResults: [] },
  };
}

async function simulate({ files: models, isolate, maxRestarts, slots, deaths }) {
  const globalConfig = { bail: 0, noStackTrace: true };
  const config = {
    rootDir: __dirname,
    cacheDirectory: process.env.TEST_PROJECTS,
    setupFilesAfterEnv: [],
  };
  const settings = {
    isolate,
    maxRestarts,
    retries: 0,
    env: {},
    execArgv: [],
    locks: {},
    leaks: 'warn',
  };
  const project = { id: 'model', config, globalConfig, settings, console: {} };
  const files = models.map((_, index) => {
    const file = new TestFile(
      { path: path.join(__dirname, `${index}.js`) } as never,
      project as never,
    );
    return Object.assign(file, { readDocblock() {} });
  });

  const seen = { starts: [], reports: [], died: false, jobs: 0 };
  async function run(job, _slot, observer) {
    let left = deaths[seen.jobs++] ?? Infinity;
    const recorded = [];
    for (const [place, { file }] of job.parts.entries()) {
      const events = eventsOf(models[files.indexOf(file)], (tree) => observer.select(place, tree));
      while (left-- > 0) {
        const { value: event, done } = await events.next();
        if (done) break;
        recorded.push(event);
        if (event.type === 'test-start') seen.starts.push(`${file.name} ${event.id}`);
      }
    }
    const death =
      left < 0 ? { cause: { kind: 'signal', signal: 'SIGSEGV' }, frames: [] } : undefined;
    seen.died ||= Boolean(death);
    const loads = settle(job.parts, recorded, Boolean(death));
    return { job, loads, death, spent: 0, leaks: { handles: [], leakedProcesses: [] } };
  }
  const reporter = new Reporter(async (name, [test, report]) => {
    if (/success|failure/.test(name)) seen.reports.push({ test, name, report });
  });
  const shared = { isolates: false, describe: () => 'a model', run };
  const executors = {
    slots: new Slots(slots),
    forGroups: { ...shared, isolates: true },
    forUnmarked: shared,
    forDiscovery: shared,
  };
  const context = {
    run: { note() {} },
    globalConfig,
    flags: {},
    files,
    isolates: true,
    executors,
    reporter,
  };
  await new Scheduler(context as never).run();
  await reporter.delivered;
  return { ...seen, files };
}

test('whatever dies and when, each test has one result, none runs twice, and a death is never green', async () => {
  const property = fc.asyncProperty(scenario, async (given) => {
    const { starts, reports, died, files } = await simulate(given);

    expect(new Set(starts).size).toBe(starts.length);
    expect(reports.map(({ test }) => test.path).sort()).toEqual(files.map((file) => file.path));
    let isGreen = true;
    for (const [index, file] of nonEmpty(files.entries())) {
      const { name, report } = reports.find(({ test }) => test === file.test);
      expect(name).toBe('test-file-success');
      const results = report.testResults;
      isGreen &&= !report.testExecError && report.numFailingTests === 0;
      // A file that dies in its first load has declared no tests, and one stands in for them.
      if (!file.isDiscovered) {
        expect(results).toMatchObject([{ title: 'Test suite failed to run', status: 'failed' }]);
        continue;
      }
      expect(results).toHaveLength(given.files[index].tests.length);
      for (const [id, { status }] of nonEmpty(given.files[index].tests.entries())) {
        const hasRun = starts.includes(`${file.name} ${id}`);
        const allowed = {
          run: hasRun ? ['passed', 'failed'] : ['failed'],
          skip: ['pending'],
          todo: ['todo'],
        };
        expect(allowed[status]).toContain(results[id].status);
      }
    }
    expect(isGreen).toBe(!died);
  });
  await fc.assert(property, { seed: 1, numRuns: 1000 });
});
