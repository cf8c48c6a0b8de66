import { once } from 'node:events';
import net from 'node:net';
import { addThreadsAddon } from '../../support/addon';
import { nonEmpty } from '../../support/non-empty';
import { createProject, KIT, occurrences, texts } from '../../support/project';
import { each, inTwoParts } from '../../support/slow';
import { needs } from '../../support/system';

const FAIL = "const fail = () => { throw new Error('too late'); };";
/** A test that lasts far longer than the work below, which in turn outlasts every fixed wait of a process. */
const SLOW = "test('slow', () => sleep(3500), 60000);";
/** The tests mostly sleep, so they all run at once. No duration is then known when a process reaches its gap. */
const AT_ONCE = '-w16';

/** Each statement starts work that calls `fail` after 1.2 s. */
const SLOW_WORK = {
  timer: 'setTimeout(fail, 1200);',
  unreferenced: 'setTimeout(fail, 1200).unref();',
  promise: 'sleep(1200, 0, { ref: false }).then(fail);',
  signal: "(globalThis.kept = AbortSignal.timeout(1200)).addEventListener('abort', fail);",
  any: '(globalThis.kept = [AbortSignal.timeout(1200)]).push(AbortSignal.any(kept)); kept[1].onabort = fail;',
  interval: 'let ticks = 0; setInterval(() => ++ticks === 12 && fail(), 100).unref();',
  chain: 'sleep(150).then(() => sleep(600)).then(() => sleep(450)).then(fail);',
  subprocess:
    "require('child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 1200)'], { stdio: 'ignore' }).on('exit', fail).unref();",
  watcher:
    "const file = __filename + '.watched'; require('fs').writeFileSync(file, ''); require('fs').watchFile(file, { interval: 1200, persistent: false }, fail); return sleep(100).then(() => require('fs').rmSync(file));",
  atomics:
    'Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200).value.then(fail);',
};

const failedFiles = (run) =>
  run.files
    .filter((it) => it.status === 'failed')
    .map((it) => it.name.match(/[\w-]+(?=\.test)/)[0]);

test('unawaited work gets the time of the tests that run elsewhere, and fails as in stock Jest [slow]', async () => {
  const server = net.createServer((socket) => {
    socket.on('error', () => {}).write('head');
    setTimeout(() => socket.end('tail'), 1200);
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const stream = `require('net').connect(${(server.address() as net.AddressInfo).port}, '127.0.0.1').on('end', fail).resume();`;
  const files = Object.entries({ ...SLOW_WORK, stream }).map(([name, start]) => [
    `${name}.test.js`,
    `${KIT} ${FAIL} test('${name}', () => { ${start} }); ${SLOW}`,
  ]);
  const project = createProject({
    ...Object.fromEntries(files),
    'dom.test.js': `/** @jest-environment jsdom */ ${KIT} ${FAIL} test('dom', () => { ${SLOW_WORK.timer} }); ${SLOW}`,
    'block.test.js': `${KIT} ${FAIL} describe('block', () => {
        beforeAll(() => { ${SLOW_WORK.subprocess} }); test('quick', () => {});
      }); ${SLOW}`,
    'hook.test.js': `${KIT} ${FAIL} test('hook', () => { ${SLOW_WORK.unreferenced} });
      describe('block', () => { beforeAll(() => sleep(3500), 60000); test('quick', () => {}); });`,
  });
  const names = [...Object.keys(SLOW_WORK), 'dom', 'hook', 'stream'].sort();
  const stock = await project.run([AT_ONCE], { program: 'jest' });
  const run = await project.run([AT_ONCE, '--isolated']);
  server.close();

  expect(failedFiles(stock)).toEqual([...names, 'block'].sort());
  expect(failedFiles(run)).toEqual(failedFiles(stock));
  for (const name of nonEmpty(names))
    expect(run.failures[name]).toMatch(/too late[^]*after its test had ended/);
  expect([run.code, run.json.numTotalTests]).toEqual([1, stock.json.numTotalTests]);
});

test("a shared worker's unawaited work gets the time of marked tests, over several gaps", async () => {
  const marked = "test('marked', isolated(() => sleep(900)));";
  const run = await createProject({
    'a.test.js': `${KIT} ${FAIL} test('forgets', () => { setTimeout(fail, 1500).unref(); });
      ${marked} test('between', () => {}); ${marked}`,
  }).run();

  expect(run.failures.forgets).toMatch(/too late[^]*passed at first/);
  expect(run.stderr).toContain(
    'a.test.js runs a second time, to give its unawaited work (unreferenced timer)',
  );
  expect([run.code, run.json.numFailedTests, run.json.numPassedTests]).toEqual([1, 1, 3]);
});

test("work that would end in its process all the same gets stock Jest's order with the hooks [slow]", async () => {
  const kit = `${KIT} const errors = [], end = () => errors.push(1), check = () => { expect(errors).toEqual([]); };`;
  const tests = (start) =>
    `test('starts', () => { ${start}; }); test('marked', isolated(() => sleep(2000)));`;
  const listens = `const bus = new (require('events'))();
    beforeEach(() => { bus.on('end', end); }); afterEach(() => { bus.off('end', end); check(); });`;
  const timer = tests('setTimeout(end, 450)');
  const files = {
    'after-all.test.js': `${kit} afterAll(check); ${timer} test('last', () => {});`,
    'block.test.js': `${kit} describe('block', () => { afterEach(check); ${timer} }); test('last', () => sleep(900));`,
    'chain.test.js': `${kit} afterEach(check); ${tests('sleep(400).then(() => sleep(400)).then(end)')}`,
    'concurrent.test.js': `${kit} ${listens} ${tests("setTimeout(() => bus.emit('end'), 450)")} test.concurrent('last', () => sleep(900));`,
    'head-start.test.js': `${kit} let isClosed = false; afterAll(() => { isClosed = true; return sleep(900); });
      test('starts', () => { sleep(150).then(() => sleep(850)).then(() => expect(isClosed).toBe(false)); });
      test('marked', isolated(() => {})); test('last', () => sleep(900));`,
    'interval.test.js': `${kit} let isClosed = false; afterAll(() => { isClosed = true; return sleep(1200); });
      ${tests('setInterval(() => expect(isClosed).toBe(false), 2600).unref()')}`,
    'sequel.test.js': `${kit} afterEach(check); afterAll(() => sleep(900)); ${tests('sleep(700).then(() => sleep(700)).then(end)')} test('last', () => sleep(900));`,
    'tick.test.js': `${kit} let isClosed = false; afterAll(() => { isClosed = true; return sleep(100); });
      test('starts', () => { process.nextTick(() => expect(isClosed).toBe(false)); }); test('marked', isolated(() => {}));`,
    'slow-hook.test.js': `${kit} afterEach(check); afterAll(() => sleep(900)); ${tests('setTimeout(end, 450).unref()')}`,
  };
  const run = await createProject(files).run([AT_ONCE]);

  expect(failedFiles(run)).toHaveLength(Object.keys(files).length);
});

each(test, inTwoParts('body', 'passes-console', 'spies'))(
  'work fails if it meets what the next test or its beforeEach would have set up to catch it, in %s',
  async (_, take) => {
    const file = (
      before,
      after,
      start = "setTimeout(() => bus.emit('failed'), 100);",
      top = '',
      first = '',
    ) => `${top} ${KIT} ${FAIL}
    const Emitter = require('events'); let bus = new Emitter(), errors, stop;
    const record = () => errors.push(1), check = () => expect(errors).toEqual([]);
    beforeEach(() => { errors = []; ${before} }); afterEach(() => { ${after} });
    test('starts', () => { ${first} ${start} }); test('next', () => { ${first} return sleep(900); });`;
    const listen = "bus.on('failed', record);";
    const cases = take({
      body: file('', 'bus.removeAllListeners(); check();', undefined, '', listen),
      console: file(
        '',
        'jest.restoreAllMocks(); check();',
        'setTimeout(() => console.error(), 100);',
        '',
        "jest.spyOn(console, 'error').mockImplementation(record);",
      ),
      dom: file(
        "stop = new AbortController(); addEventListener('failed', record, stop);",
        'stop.abort(); check();',
        "setTimeout(() => dispatchEvent(new Event('failed')), 100);",
        '/** @jest-environment jsdom */',
      ),
      helper: file(`${listen} stop = () => { bus.off('failed', record); check(); };`, 'stop();'),
      interval: file(
        listen,
        'bus.removeAllListeners(); check();',
        "setInterval(() => bus.emit('failed'), 100).unref();",
      ),
      'passes-cancelled': file(
        '',
        'stop = true; check();',
        'sleep(100).then(() => stop || record());',
      ),
      'passes-cleared': file(
        listen,
        'clearTimeout(stop); bus.removeAllListeners(); check();',
        "stop = setTimeout(() => bus.emit('failed'), 50); setTimeout(() => {}, 100);",
      ),
      'passes-closed': file(
        `bus = new (class extends Emitter { close() { if (this.state) return; this.state = 'closing'; setTimeout(() => this.emit('failed', (this.state = 'closed')), 20); } })(); ${listen}`,
        "bus.off('failed', record); bus.close(); expect(errors).toEqual([]);",
        '',
      ),
      'passes-console': file(
        'console.warn = record;',
        'verify(); console.warn = Date;',
        "note('once'); setTimeout(() => {}, 100);",
        "const verify = () => { if (errors.length) throw new Error('logged'); };",
      ),
      'passes-console-spy': file(
        "stop = jest.spyOn(console, 'error');",
        'expect(stop).not.toHaveBeenCalled(); stop.mockRestore();',
        "note('once'); setTimeout(() => {}, 100);",
      ),
      'passes-other-spy': file(
        "stop = jest.spyOn(console, 'error'); jest.spyOn(console, 'warn').mockImplementation();",
        'expect(stop).not.toHaveBeenCalled(); stop.mockRestore(); console.warn.mockRestore();',
        'setTimeout(() => console.warn(), 100);',
      ),
      'passes-polluted': `${file('', 'stop = true; check();', 'sleep(100).then(() => stop || record());')}
      test('victim', () => { expect(process.env.JEST_ISOLATED && stop).toBeFalsy(); });`,
      sink: file(
        "jest.spyOn(console, 'log'); bus.sink = record;",
        'bus.sink = null; console.log.mockRestore(); check();',
        'setTimeout(() => bus.sink?.(), 100);',
      ),
      slow: file(
        listen,
        'bus.removeAllListeners(); check();',
        "setTimeout(() => bus.emit('failed'), 600).unref();",
      ),
      // The subprocess is slower in the second run, as it may be on a busy machine.
      slower:
        file(
          listen,
          'bus.removeAllListeners(); check();',
          `const fs = require('fs'); fs.appendFileSync('runs.out', process.env.JEST_ISOLATED ? '.' : '');
        const stay = fs.readFileSync('runs.out').length === 2 ? 600 : 0;
        require('child_process').execFile(process.execPath, ['-e', 'setTimeout(() => {}, ' + stay + ')'], () => bus.emit('failed'));`,
        ) + "test('long', () => sleep(1500));",
      spies: file(
        `stop = jest.spyOn(console, 'error'); ${listen}`,
        'expect(stop).not.toHaveBeenCalled(); expect([...errors]).toEqual([]); stop.mockRestore(); bus.removeAllListeners();',
      ),
      'spy-hidden': file(
        "stop = [jest.spyOn(console, 'error')];",
        "for (const spy of stop) if (spy.mock.calls.length) throw new Error('logged'); jest.restoreAllMocks();",
        'setTimeout(() => console.error(), 100);',
      ),
      'spy-read': file(
        "stop = jest.spyOn(console, 'error');",
        "if (stop.mock.calls.length) throw new Error('logged'); stop.mockRestore();",
        'setTimeout(() => console.error(), 100);',
      ),
      throws: file("bus.on('failed', fail);", 'bus.removeAllListeners();'),
    });
    const project = createProject(
      Object.fromEntries(Object.entries(cases).map(([name, text]) => [`${name}.test.js`, text])),
    );
    const stock = await project.run(['-w2'], { program: 'jest' });
    const run = await project.run(['-w4', '--isolated']);

    expect(failedFiles(stock)).toEqual(Object.keys(cases).filter((it) => !it.startsWith('passes')));
    expect(failedFiles(run)).toEqual(failedFiles(stock));
    expect(run.failures.starts).toContain('finish ahead of its afterEach hooks');
    // Each part has one of the two cases that note their runs.
    expect(texts(run)).toEqual(['once']);
  },
);

test('a second run does not meet a server that the first has left open [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} test('leaves', (done) => {
        note('ran'); setInterval(() => {}, 100);
        const address = process.platform === 'win32' ? '//./pipe/' + process.env.JEST_ISOLATED_RUN_ID : 'socket';
        require('net').createServer().listen(address, done);
      });
      test('marked', isolated(() => sleep(1000)));`,
  }).run();

  expect([run.code, texts(run)]).toEqual([0, ['ran', 'ran']]);
});

test('a test that cannot be repeated keeps its result only if its second run has given the work its time [slow]', async () => {
  const file = (name, before, after = '') =>
    `${KIT} ${FAIL} test('${name}', () => {
      note('${name}'); ${before} expect(count('${name}')).toBe(1); ${after}
    }); test('slow', async () => { await until('${name}'); await sleep(2500); }, 60000);`;
  const upkeep = "require('pool').keepUp().unref();";
  const run = await createProject({
    'node_modules/pool/index.js': 'exports.keepUp = () => setInterval(function ping() {}, 100);',
    'upkeep.test.js': file('upkeep', upkeep),
    'leak.test.js': file('leak', "require('pool').keepUp();"),
    'partial.test.js': file(
      'partial',
      'let id; setTimeout(() => id && fail(), 1200).unref();',
      'id = 1;',
    ),
    'queued.test.js': `${KIT} afterAll(() => {}); test('queued', () => { note('queued'); expect(count('queued')).toBe(1); process.nextTick(() => {}); }); test('quick', () => {});`,
    'unreached.test.js': file('unreached', upkeep, 'setInterval(fail, 1200).unref();'),
    'reached.test.js': file('reached', SLOW_WORK.unreferenced),
    'unstarted.test.js': `afterAll(() => {}); ${KIT}
      test('unstarted', () => { note('unstarted'); expect(count('unstarted')).toBe(1); setTimeout(() => {}, 100); }); test('quick', () => {});`,
    // The work is quicker in the third run, as it may be by chance, so that run fails as the second does.
    'control.test.js': `${KIT} let isLate = false; afterAll(() => { expect(isLate).toBe(false); });
      test('control', () => { note('control'); setTimeout(() => (isLate = true), count('control') < 3 ? 1200 : 50).unref(); });
      test('slow', () => sleep(2500));`,
    // In a gap of unknown length, the third run would wait for the fixture's tick, and so for the test's.
    'ticks.test.js': `${KIT} let ticks = 0; note('ticks'); const id = count('ticks') > 2 && setInterval(() => {}, 800);
      afterAll(() => { clearInterval(id); expect(ticks).toBe(0); });
      test('ticks', () => { setInterval(() => ticks++, 600).unref(); }); test('slow', () => sleep(2500));`,
    'unheard.test.js': `afterEach(() => { expect(1).toBe(1); }); ${file('unheard', '', 'setTimeout(() => {}, 100);')}`,
    'hook.test.js': `let isLate = false; afterAll(() => { expect(isLate).toBe(false); });
      ${file('hook', 'setTimeout(() => (isLate = true), 1200).unref();')}`,
  }).run([AT_ONCE, '--isolated']);

  expect(failedFiles(run)).toEqual([
    'control',
    'hook',
    'partial',
    'queued',
    'reached',
    'ticks',
    'unheard',
    'unreached',
    'unstarted',
  ]);
  expect(run.failures.unreached).toContain('nothing shows whether that work fails');
  expect(run.failures.reached).toContain('too late');
  expect(run.stderr).toContain('upkeep.test.js failed when they were repeated');
});

test("a later test's own failure in a second run counts if the wait has caused it", async () => {
  const run = await createProject({
    'a.test.js': `${KIT} let isLate = false;
      test('first', () => { setTimeout(() => (isLate = true), 1200).unref(); });
      test('marked', isolated(() => sleep(2500))); test('last', () => { expect(isLate).toBe(false); });`,
  }).run();

  expect([run.code, run.failures.last]).toEqual([1, expect.stringContaining('passed at first')]);
});

test("an error from a hook's unreferenced timer counts in a second run, also during a later test [slow]", async () => {
  const run = await createProject({
    'a.test.js': `${KIT} ${FAIL} beforeAll(() => { if (!process.env.JEST_ISOLATED) setTimeout(fail, 3000).unref(); });
      test('first', () => {}); test('marked', isolated(() => sleep(2200))); test('last', () => sleep(1600));`,
  }).run();

  expect([run.code, run.files[0].message]).toEqual([1, expect.stringContaining('too late')]);
});

test("a job that a test hands to a hook's interval gets that interval's next tick, if stock Jest reaches it [slow]", async () => {
  const file = (name, period, job) => `${KIT} ${FAIL} let job, ticker;
    beforeAll(() => { ticker = setInterval(() => job?.(), ${period}); });
    afterAll(() => clearInterval(ticker));
    test('${name}', () => { note('${name}'); job = ${job}; }); ${SLOW}`;
  const run = await createProject({
    'quick.test.js': file('quick', 50, 'fail'),
    'slow.test.js': file('rare', 2000, 'fail'),
    'harmless.test.js': file('harmless', 600, '() => {}'),
    'distant.test.js': file('distant', 60e3, 'fail'),
  }).run([AT_ONCE, '--isolated']);

  expect(failedFiles(run)).toEqual(['quick', 'slow']);
  expect(run.files[3].message).toContain('too late');
  expect(texts(run).sort()).toEqual(['distant', 'harmless', 'quick', 'rare', 'rare']);
});

test("a job that needs many ticks of a hook's interval gets them all [slow]", async () => {
  const limited = (name, callback, start) => `${KIT} ${FAIL} const limiter = new (class {
      #jobs = []; ticker = setInterval(${callback}, 400);
      tick() { if (Date.now() > this.#jobs[0]?.at) this.#jobs.shift().job(); }
      add(job, time = 1500) { this.#jobs.push({ job, at: Date.now() + time }); }
    })();
    afterAll(() => clearInterval(limiter.ticker));
    test('awaited', async () => { note('${name}'); await new Promise((resolve) => limiter.add(resolve, 0)); });
    test('${name}', () => { ${start}; }); ${SLOW}`;
  const run = await createProject({
    'callback.test.js': `${KIT} ${FAIL} const jobs = [], ticker = setInterval(() => jobs.shift()?.(), 400);
      afterAll(() => clearInterval(ticker));
      test('callback', () => { jobs.push(Date, Date, Date, fail); }); ${SLOW}`,
    'dom.test.js': `/** @jest-environment jsdom */ ${KIT} ${FAIL} const jobs = []; setInterval(() => jobs.shift()?.(), 600);
      test('first', () => {}); test('dom', () => { jobs.push(Date, fail); }); ${SLOW}`,
    'promise.test.js': limited(
      'promise',
      '() => limiter.tick()',
      'new Promise((resolve) => limiter.add(resolve)).then(fail)',
    ),
    'private.test.js': limited('private', '() => limiter.tick()', 'limiter.add(fail)'),
    'bound.test.js': limited('bound', 'this.tick.bind(this)', 'limiter.add(fail)'),
    'arrow.test.js': limited('arrow', '() => this.tick()', 'limiter.add(fail)'),
  }).run([AT_ONCE, '--isolated']);

  expect(failedFiles(run)).toEqual(['arrow', 'bound', 'callback', 'dom', 'private', 'promise']);
  // Only the state behind an arrow function's `this` cannot be read, so only there does a finished job get more time.
  expect(texts(run).sort()).toEqual(['arrow', 'arrow', 'bound', 'private', 'promise']);
});

test('a second run that passes adds no log, snapshot or reporter event [slow]', async () => {
  const project = createProject(
    {
      'a.test.js': `${KIT} test('leaves', () => {
          note('ran'); console.log('only' + ' once'); expect(1).toMatchSnapshot(); expect(2).toMatchInlineSnapshot();
          setTimeout(() => note('fired'), 1200).unref();
        }); ${SLOW}`,
      'events.js': `module.exports = class {
        onTestCaseStart() { require('./kit.cjs').note('start'); }
        onTestCaseResult() { require('./kit.cjs').note('result'); }
      };`,
    },
    { config: { reporters: ['default', './events.js'], prettierPath: null } },
  );
  const run = await project.run(['--isolated', '--ci=false']);

  expect(texts(run).sort().join()).toBe('fired,ran,ran,result,result,start,start');
  expect(occurrences(run.stdout + run.stderr, 'only once')).toBe(1);
  expect([run.code, run.json.snapshot.added, run.json.snapshot.total]).toEqual([0, 2, 2]);
});

test('a group whose gap has a known length waits that long, and runs once [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} test('leaves', isolated(() => { note('ran'); setTimeout(() => note('fired'), 1200).unref(); })); ${SLOW}`,
  }).run(['-w1']);

  expect([run.code, texts(run)]).toEqual([0, ['ran', 'fired']]);
});

test("work that stock Jest would not reach, handles that a hook closes and Node's own timers cause no second run [slow]", async () => {
  const starts = {
    distant: 'setTimeout(fail, 60e3); setTimeout(fail, 60e3).unref(); setInterval(fail, 60e3);',
    fetched: "await (await fetch('http://127.0.0.1:' + server.address().port)).text();",
    guarded:
      "await (await fetch('http://127.0.0.1:' + server.address().port, { signal: AbortSignal.timeout(1500) })).text();",
    helper: `const helper = require('child_process').spawn(process.execPath, ['-e', 'process.stdin.resume()'], { stdio: ['pipe', 'ignore', 'ignore'] });
      helper.stdin.write('job'); helper.unref();`,
    idle: `await new Promise((resolve) => (socket = require('net').connect(server.address().port, '127.0.0.1', resolve)));
      watcher = require('fs').watch(__filename, () => {});`,
  };
  const tests = Object.entries(starts).map(
    ([name, start]) => `test('${name}', async () => { note('${name}'); ${start} });`,
  );
  const run = await createProject({
    'a.test.js': `${KIT} ${FAIL} const server = require('http').createServer((_, reply) => reply.end()); let socket, watcher, ticker;
      beforeAll((done) => { ticker = setInterval(() => {}, 10); server.listen(0, '127.0.0.1', done); });
      afterAll(() => { clearInterval(ticker); socket?.destroy(); watcher?.close(); server.close(); server.closeAllConnections(); });
      ${tests.join('\n')} test('slow', () => sleep(1800));`,
  }).run([AT_ONCE, '--isolated']);

  expect([run.code, texts(run).sort()]).toEqual([0, Object.keys(starts)]);
});

test('work that stock Jest runs after afterAll or after teardown, since the next test is quick, fails too [slow]', async () => {
  const quick = "test('quick', () => {});";
  const project = createProject({
    'lazy.js': '',
    'closed.test.js': `${FAIL} let isClosed = false; afterAll(() => { isClosed = true; });
      test('closed', () => { setTimeout(() => isClosed && fail(), 450); }); ${quick}`,
    'dom.test.js': `/** @jest-environment jsdom */ ${FAIL} let isClosed = false; afterAll(() => { isClosed = true; });
      test('dom', () => { require('child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 200)']).on('exit', () => isClosed && fail()); }); ${quick}`,
    'checked.test.js': `const errors = []; afterEach(() => { expect(errors).toEqual([]); });
      describe('block', () => { let ended; afterAll(() => ended);
        test('checked', () => { ended = new Promise((resolve) => setTimeout(() => resolve(errors.push(1)), 50)); });
      }); ${quick}`,
    'logs.test.js': `test('logs', () => { setTimeout(() => console.log('late'), 450); }); ${quick}`,
    'requires.test.js': `test('requires', () => { setTimeout(() => require('./lazy'), 450); }); ${quick}`,
  });

  for (const name of ['checked', 'closed', 'dom', 'logs', 'requires']) {
    const stock = await project.run([`${name}.test`], { program: 'jest' });
    const run = await project.run([`${name}.test`, '--isolated']);
    expect([name, stock.code, run.code]).toEqual([name, 1, 1]);
  }
});

each(test, inTwoParts('immediate', 'passes-set-up', 'request', 'timer'))(
  'work that stock Jest holds back until after afterAll or the teardown fails, however long the next tests take, in %s',
  async (_, take) => {
    const busy = "test('busy', () => { spin(400); });";
    // The slow `afterAll` keeps each failure within its file, so that all the files can share a run.
    const file = (start, next = busy, kind = 'test') => `${KIT} ${FAIL} let isClosed = false;
    const spin = (time) => { for (const end = Date.now() + time; Date.now() < end; ); };
    const end = () => isClosed && fail(), read = () => require('fs').promises.stat(__filename);
    afterAll(() => { isClosed = true; return sleep(300); });
    ${kind}('starts', async () => { ${start} }); ${next}`;
    const next = (body) => `test('next', async () => { ${body} });`;
    const connects = `let connection; const connect = () => (connection ??= sleep(600)); ${next('await connect();')}`;
    const turn = 'await new Promise(setImmediate);';
    const closes = (
      listen,
    ) => `const net = require('net'), server = net.createServer((it) => it.unref()).unref();
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const socket = net.connect(server.address().port, '127.0.0.1'); await connect();
    ${listen}; socket.destroy(); await new Promise(process.nextTick);`;
    const chain = 'sleep(5).then(() => sleep(150)).then(end);';
    const cases = take({
      chain: file(chain, next('spin(400); await sleep(5);')),
      concurrent: file(
        'setTimeout(end, 450);',
        "test.concurrent.each([1, 2, 3, 4])('%s', () => sleep(200));",
      ),
      immediate: file('setImmediate(end);'),
      interval: file(
        'let left = 4; const id = setInterval(() => --left || (clearInterval(id), end()), 10);',
      ),
      job: file(
        'jobs.push(end);',
        `const jobs = [], id = setInterval(() => jobs.shift()?.(), 100); afterAll(() => clearInterval(id)); ${busy}`,
      ),
      'job-overdue': file(
        'jobs.push(end); spin(50);',
        `const jobs = [], id = setInterval(() => jobs.shift()?.(), 20); afterAll(() => clearInterval(id)); ${busy}`,
      ),
      long: file('await read(); setTimeout(end, 1200);', next(`spin(1500); ${turn}`)),
      overlap: file(
        'await sleep(600); setTimeout(end, 150);',
        "test.concurrent('next', () => sleep(600));",
        'test.concurrent',
      ),
      overtaken: file('await read(); setTimeout(end, 5);', next(`spin(400); ${turn}`)),
      'passes-chain': file(chain, next('spin(400); await sleep(1500);')),
      'passes-set-up': file('await sleep(600); setTimeout(end, 100);', next('await sleep(900);')),
      'passes-timers': file(
        'setTimeout(end, 5); setImmediate(end);',
        `test('busy', () => { spin(1500); }); ${next('await sleep(1);')}`,
      ),
      'passes-yields': file(
        'setTimeout(end, 5);',
        next(`for (let left = 30; left--; ) { spin(50); ${turn} }`),
      ),
      promises: file('(async () => { for (let left = 150; left--; ) await 0; end(); })();'),
      reply: file(
        "helper.once('message', end).postMessage(0);",
        `const code = "const port = require('worker_threads').parentPort; port.on('message', () => port.postMessage(0)).postMessage(0)";
      let helper; beforeAll((done) => { (helper = new (require('worker_threads').Worker)(code, { eval: true })).once('message', () => done()); });
      afterAll(() => helper.terminate()); ${busy}`,
      ),
      request: file('read().then(end);'),
      'set-up': file('await connect(); setTimeout(end, 100);', connects),
      'set-up-close': file(closes("socket.on('close', end)"), connects),
      'set-up-close-promise': file(
        closes("require('events').once(socket, 'close').then(end)"),
        connects,
      ),
      'set-up-tick': file('await connect(); process.nextTick(end);', connects),
      steps: file("require('fs').readFile(__filename, end);", next(turn)),
      stream: file("new (require('stream').PassThrough)().on('end', end).resume().end();"),
      tick: file('process.nextTick(end);'),
      timer: file('setTimeout(end, 5);'),
      warm: file(
        'warm(); setTimeout(end, 150);',
        `let isWarm; const warm = () => { if (!isWarm) spin(400); isWarm = true; }; ${next('warm(); await sleep(1);')}`,
      ),
    });
    const project = createProject(
      Object.fromEntries(Object.entries(cases).map(([name, text]) => [`${name}.test.js`, text])),
    );
    const stock = await project.run(['-w2'], { program: 'jest' });
    const run = await project.run(['-w4', '--isolated']);

    expect(failedFiles(stock).sort()).toEqual(
      Object.keys(cases).filter((it) => !it.startsWith('passes')),
    );
    expect(failedFiles(run)).toEqual(failedFiles(stock));
  },
);

test('a failure with guessed timing counts unless the file can run in one process and passes there [slow]', async () => {
  const file = (
    wait,
    next,
  ) => `${KIT} let connection; const connect = () => (connection ??= sleep(400));
    test('starts', async () => { await ${wait}; setTimeout(() => console.log('late'), 100); });
    test('next', isolated(${next}));`;
  const project = createProject({
    'cached.test.js': file('connect()', 'connect'),
    'locked.test.js': file('sleep(400)', "{ locks: ['db'] }, () => sleep(600)"),
    'waits.test.js': file('sleep(400)', '() => sleep(600)'),
  });

  for (const [name, code] of nonEmpty(Object.entries({ cached: 1, locked: 1, waits: 0 })))
    expect([name, (await project.run([`${name}.test`])).code]).toEqual([name, code]);
});

test('work that meets a teardown fails as in stock Jest [slow]', async () => {
  const closed = `${FAIL} let isClosed = false; afterAll(() => { isClosed = true; }); const end = () => isClosed && fail();`;
  const quick = "test('quick', () => {});";
  const project = createProject({
    'environment.js': `module.exports = class extends require('jest-environment-node').TestEnvironment {
      db = (this.global.db = {});
      teardown() { this.db.isClosed = true; return super.teardown(); }
    };`,
    'custom.test.js': `/** @jest-environment ./environment.js */ ${FAIL} const { db } = globalThis;
      test('starts', () => { setTimeout(() => db.isClosed && fail(), 100); }); ${quick}`,
    'fixture.test.js': `${closed} setInterval(end, 100); ${quick}`,
    'interval.test.js': `${closed} test('starts', () => { setInterval(end, 100); }); ${quick}`,
    'window.test.js': `/** @jest-environment jsdom */ test('starts', () => { require('fs').promises.stat(__filename).then(() => document.body); });
      test('busy', () => { for (const end = Date.now() + 400; Date.now() < end; ); });`,
  });

  for (const name of ['custom', 'fixture', 'interval', 'window']) {
    const stock = await project.run([`${name}.test`], { program: 'jest' });
    const run = await project.run([`${name}.test`, '--isolated', '-w2']);
    expect([name, stock.code, run.code]).toEqual([name, 1, 1]);
  }
});

test('work fails if concurrent tests give it the time, which depends on their limit and on the version of Jest [slow]', async () => {
  const dom = `/** @jest-environment jsdom */ ${KIT} ${FAIL}`;
  const project = createProject({
    'early.test.js': `${dom} test('slow', () => sleep(1500)); test.concurrent('starts', async () => { setTimeout(fail, 600); });`,
    'queued.test.js': `${dom} test('starts', () => { setTimeout(fail, 900); });
      test.concurrent.each([1, 2, 3, 4, 5, 6])('%s', () => sleep(700));`,
  });
  const stock = await project.run(['-w2'], { program: 'jest' });
  const run = await project.run([AT_ONCE, '--isolated']);

  expect(failedFiles(stock)).toContain('queued');
  expect(failedFiles(run)).toEqual(failedFiles(stock));
});

test('a failure in a second run is retried like any other, and makes the test flaky [slow]', async () => {
  const run = await createProject({
    'a.test.js': `${KIT} ${FAIL} test('flaky', isolated({ retries: 1 }, () => {
        note('ran'); setTimeout(() => count('ran') === 2 && fail(), 1200).unref();
      })); ${SLOW}`,
  }).run(['--isolated']);

  expect([run.code, texts(run)]).toEqual([0, ['ran', 'ran', 'ran']]);
  expect(run.stderr).toMatch(/flaky[^]*a\.test\.js › flaky/i);
});

needs('/proc')(
  "an addon's thread gets that time too, and an idle one costs nothing [slow]",
  async () => {
    const loads = (name, action) =>
      `${KIT} test('${name}', isolated({ env: { ADDON_DOES: '${action}' } }, () => { note('${name}'); require('./threads.node'); })); ${SLOW}`;
    const project = createProject({
      'crashes.test.js': loads('crashes', 'crash later'),
      'idles.test.js': loads('idles', 'idle'),
      'worker.test.js': `${KIT} test('worker', isolated(() => {
        new (require('worker_threads').Worker)("setTimeout(() => { throw new Error('too late'); }, 1200)", { eval: true }).unref();
      })); ${SLOW}`,
    });
    const run = await addThreadsAddon(project).run([AT_ONCE]);

    expect(failedFiles(run)).toEqual(['crashes', 'worker']);
    expect(run.files[0].message).toMatch(/SIGSEGV[^]*in work that they did not wait for/);
    expect(texts(run).filter((it) => it === 'idles')).toHaveLength(1);
  },
);
