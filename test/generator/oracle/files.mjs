// Random test files with real timers and real durations, and the set-ups that they run under. Nothing
// here says what a file's verdict should be. No test's body reads what another has written, since
// isolation is meant to end such pollution.
import fc from 'fast-check';

const oneOf = (...values) => fc.constantFrom(...values);
const keyOf = (object) => oneOf(...Object.keys(object));
const sometimes = (percent, arbitrary = fc.constant(true)) =>
  fc.oneof(
    { weight: 100 - percent, arbitrary: fc.constant(undefined) },
    { weight: percent, arbitrary },
  );

/** The lengths of work and of tests lie far apart, so that a busy machine seldom changes their order. */
const DELAYS = [5, 400, 400, 550, 1400, 60_000];
const DURATIONS = [0, 0, 0, 950, 950];

/** Each function gives the statements with which a test passes its time. They end in different phases of the event loop. */
const PASTIMES = {
  sleep: (time) => `await sleep(${time});`,
  block: (time) => `block(${time});`,
  'block, then a timer': (time) => `block(${time}); await sleep(1);`,
  'block, then an immediate': (time) => `block(${time}); await new Promise(timers.setImmediate);`,
  'block, then a request': (time) => `block(${time}); await fs.promises.stat(__filename);`,
  'block past a timer': (time) => `const slept = sleep(1); block(${time}); await slept;`,
};

/** Each function gives a statement that calls `end` after `delay` milliseconds, and that nothing awaits. */
const SOURCES = {
  timer: (delay) => `setTimeout(end, ${delay});`,
  unreferenced: (delay) => `timers.setTimeout(end, ${delay}).unref();`,
  promise: (delay) => `sleep(${delay}, 0, { ref: false }).then(end);`,
  chain: (delay) =>
    `sleep(${delay / 2}).then(() => fs.promises.stat(__filename)).then(() => sleep(${delay / 2})).then(end);`,
  interval: (delay) =>
    `let left = 4; const id = setInterval(() => --left || (clearInterval(id), end()), ${delay / 4});`,
  'endless interval': (delay) => `setInterval(end, ${Math.max(delay, 100)});`,
  immediate: () => 'timers.setImmediate(end);',
  tick: () => 'process.nextTick(end);',
  // The chain outlasts all of Jest's own steps between two tests, whose number depends on the hooks and the environment.
  promises: () => '(async () => { for (let left = 5000; left > 0; left--) await 0; end(); })();',
  'shared thread': (delay) => `helper.once('message', end).postMessage(${Math.min(delay, 1400)});`,
  request: () => 'fs.readFile(__filename, end);',
  subprocess: (delay) => `pause(${Math.min(delay, 1400)}).on('exit', end);`,
  thread: (delay) =>
    `new (require('worker_threads').Worker)('setTimeout(() => {}, ${Math.min(delay, 1400)})', { eval: true }).on('exit', end);`,
  queue: () => 'jobs.push(end);',
  reply: (delay) => `askSlowServer(${Math.min(delay, 1400)}, end);`,
};

const ENDS = {
  nothing: '',
  throw: "throw new Error('planted');",
  reject: "Promise.reject(new Error('planted'));",
  expect: 'expect(1).toBe(2);',
  closed: "if (isClosed) throw new Error('planted');",
  recorded: "errors.push('planted');",
  tallied: "tally.push('planted');",
  heard: "bus.emit('failed');",
  spied: 'mail.send();',
  sunk: 'log.sink?.();',
  cancelled: 'if (!own.isClosed) own.errors++;',
  log: "console.error('planted');",
};

/** The ends that need something at the top of their file. The slow `afterAll` keeps a failure within its file. */
const FIXTURES = {
  closed: 'let isClosed = false;\nafterAll(() => { isClosed = true; return sleep(700); });',
  recorded: 'const errors = [];\nafterEach(() => { expect(errors.splice(0)).toEqual([]); });',
  tallied: 'const tally = [];\nafterAll(() => { expect(tally).toEqual([]); });',
  heard: `const bus = new (require('events'))(); let heard;
beforeEach(() => { heard = 0; bus.on('failed', () => heard++); });
afterEach(() => { bus.removeAllListeners(); expect(heard).toBe(0); });`,
  spied: `const mail = { send() {} }; let spy;
beforeEach(() => { spy = jest.spyOn(mail, 'send'); });
afterEach(() => { const { length } = spy.mock.calls; spy.mockRestore(); expect(length).toBe(0); });`,
  sunk: `const log = {}; let sunk = 0;
afterEach(() => { log.sink = null; expect(sunk).toBe(0); });`,
  cancelled: `let visit;
beforeEach(() => { visit = { errors: 0 }; });
afterEach(() => { visit.isClosed = true; expect(visit.errors).toBe(0); });`,
};

/** Each pair has an object and the name of one of its functions, which a test replaces while it runs. */
const BREAKABLE = [
  ['Error', 'prepareStackTrace'],
  ['Error', 'captureStackTrace'],
  ['JSON', 'stringify'],
  ['Date', 'now'],
  ['globalThis', 'setTimeout'],
  ['globalThis', 'Promise'],
  ['Buffer', 'from'],
  ['process', 'cwd'],
  ['process', 'nextTick'],
  ['process.stderr', 'write'],
  ["require('path')", 'resolve'],
  ["require('path')", 'dirname'],
  ["require('util')", 'inspect'],
  ['fs', 'readFileSync'],
  ['fs', 'writeSync'],
  ['fs', 'realpathSync'],
];

/** Each deed has a statement that runs while a function is broken, and one that runs once it is mended. */
const DEEDS = {
  pass: ['expect(1).toBe(1);'],
  fail: ['expect(1).toBe(2);'],
  exit: ['process.exit(0);'],
  'caught exit': ['try { process.exit(0); } catch {}'],
  reject: ["(async () => { throw new Error('planted'); })();", 'await sleep(20);'],
  uncaught: ["timers.setImmediate(() => { throw new Error('planted'); });", 'await sleep(20);'],
  prompt: ['', 'await prompt();'],
};

const withSpy = (check) => `{
  let spy;
  beforeEach(() => { spy = jest.spyOn(console, 'error').mockImplementation(() => {}); });
  afterEach(() => { ${check} spy.mockRestore(); });
}`;

/** The set-up files that check the console take these forms in turn. */
const CONSOLE_CHECKS = [
  `{
  const { error } = console;
  let calls;
  beforeEach(() => { calls = 0; console.error = () => calls++; });
  afterEach(() => { console.error = error; if (calls > 0) throw new Error('planted'); });
}`,
  withSpy('expect(spy).not.toHaveBeenCalled();'),
  withSpy("if (spy.mock.calls.length > 0) throw new Error('planted');"),
];

/** Each statement is a part of a set-up file that holds state or handlers. */
const SET_UPS = {
  handlers: "process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});",
  'handlers in a hook':
    "beforeEach(() => { process.on('uncaughtException', () => {}).on('unhandledRejection', () => {}); });",
  'exit handler': "process.on('exit', () => { globalThis.hasExited = true; });",
  'console check': CONSOLE_CHECKS[0],
  'saved clock': '{ const { now } = Date; afterAll(() => { expect(Date.now).toBe(now); }); }',
  'mocked pid':
    "Object.defineProperty(process, 'pid', { value: 42 }); afterAll(() => { expect(process.pid).toBe(42); });",
  'CPU baseline':
    '{ const start = process.cpuUsage(); afterAll(() => { expect(process.cpuUsage(start).user).toBeGreaterThanOrEqual(0); }); }',
  counter:
    '{ let open = 0; beforeEach(() => { open++; }); afterEach(() => { expect(--open).toBe(0); }); }',
};

const work = (ends, delays) =>
  fc.record({ source: keyOf(SOURCES), delay: oneOf(...delays), end: oneOf(...ends) });

const timing = {
  duration: oneOf(...DURATIONS),
  pastime: sometimes(50, keyOf(PASTIMES)),
  isConcurrent: sometimes(15),
  mark: sometimes(45, oneOf('', '', 'group')),
  block: sometimes(
    15,
    fc.record({ hook: oneOf('beforeAll', 'afterAll'), duration: oneOf(...DURATIONS) }),
  ),
};

/** No `afterEach` hook checks a concurrent test, so only another test could fail for it. Two prompts would share a line. */
const testWith = (parts) =>
  fc
    .record({ ...timing, ...parts })
    .filter(
      ({ isConcurrent, work, deed }) =>
        !isConcurrent ||
        (deed !== 'prompt' && !/recorded|heard|spied|sunk|cancelled|log/.test(work?.end)),
    );

const anyTests = fc.array(
  testWith({
    work: sometimes(50, work(Object.keys(ENDS), DELAYS)),
    breaks: sometimes(20, oneOf(...BREAKABLE)),
    deed: sometimes(22, keyOf(DEEDS)),
  }),
  { minLength: 2, maxLength: 3 },
);

/** In these tests only the timing of one piece of work decides the verdict, so that no other failure can hide a miss. */
const timedTests = fc
  .tuple(
    testWith({ work: work([...Object.keys(FIXTURES), 'closed', 'throw'], DELAYS.slice(0, -1)) }),
    fc.array(testWith({ duration: oneOf(0, 950, 950) }), { minLength: 1, maxLength: 3 }),
  )
  .map(([first, rest]) => [first, ...rest]);

const fileWith = (parts) =>
  fc.record({ usesJsdom: sometimes(5), hasMarks: sometimes(50), ...parts });

const file = fc.oneof(
  fileWith({ tests: anyTests, shuffles: sometimes(4) }),
  // `inBlock` is the number of tests that share a block with the fixtures. With `connects`, each test awaits a one-time set-up.
  fileWith({ tests: timedTests, inBlock: sometimes(30, oneOf(1, 2, 2)), connects: sometimes(15) }),
);

export const sampleFiles = (count, seed) =>
  fc
    .sample(file, { numRuns: count, seed, unbiased: true })
    .map((it, index) => ({ ...it, name: `file${index}` }));

/** Gives the source of a set-up file for each batch. */
export const sampleSetUps = (count, seed) =>
  fc
    .sample(fc.subarray(Object.values(SET_UPS)), { numRuns: count, seed, unbiased: true })
    .map((parts, index) =>
      parts.join('\n').replace(CONSOLE_CHECKS[0], CONSOLE_CHECKS[index % CONSOLE_CHECKS.length]),
    );

/**
 * Whether the package may rightly fail a file that stock Jest passes. It gives unawaited work a least
 * time to fail, and its `process.exit` exits where a broken function makes stock Jest's throw.
 */
export const mayBeRedder = ({ tests }) =>
  tests.some(
    ({ work, breaks, deed }) =>
      (work && !['nothing', 'cancelled'].includes(work.end)) || (breaks && deed === 'caught exit'),
  );

/** Gives a file's source. Its marks are kept if `isMarked` or the file itself asks for them. */
export function render(
  { name, tests, usesJsdom, hasMarks, shuffles, inBlock, connects },
  isMarked,
) {
  const keepsMarks = isMarked || hasMarks;
  const hasSink = tests.some(({ work }) => work?.end === 'sunk');
  const openingOf = ({ isConcurrent, work }, index) => [
    work?.end === 'cancelled' && 'const own = visit;',
    connects && 'await connect();',
    hasSink && !isConcurrent && index < (inBlock ?? Infinity) && 'log.sink = () => sunk++;',
  ];
  const lines = [
    usesJsdom && '/** @jest-environment jsdom */',
    keepsMarks && "const { isolated } = require('jest-isolated');",
    "const { askSlowServer, block, fs, pause, prompt, sleep, startHelper, timers } = require('./kit.cjs');",
    connects && 'let connection; const connect = () => (connection ??= sleep(950));',
    inBlock && "describe('checked', () => {",
    ...[...new Set(tests.map(({ work }) => work?.end))].map((end) => FIXTURES[end]),
    tests.some(({ work }) => work?.source === 'queue') &&
      'const jobs = [], ticker = setInterval(() => jobs.splice(0).forEach((job) => job()), 550);\nafterAll(() => clearInterval(ticker));',
    tests.some(({ work }) => work?.source === 'shared thread') &&
      'let helper;\nbeforeAll(async () => { helper = await startHelper(); });\nafterAll(() => helper.terminate());',
    ...tests.flatMap((it, index) => [
      renderTest(it, `t${index}`, openingOf(it, index), name, keepsMarks),
      index + 1 === inBlock && '});',
    ]),
    shuffles &&
      '[1, 2, 3].sort(() => Math.random() - 0.5).forEach((value, index) => test(`case ${index}`, () => { expect(value).not.toBe(3); }));',
  ];
  return `${lines.filter(Boolean).join('\n')}\n`;
}

function renderTest(
  { duration, pastime, isConcurrent, work, breaks, deed = 'pass', mark, block },
  title,
  opening,
  name,
  keepsMarks,
) {
  const [owner, key] = breaks ?? [];
  const [now, later] = DEEDS[deed];
  const body = [
    ...opening,
    (duration > 0 || pastime) && PASTIMES[pastime ?? 'sleep'](duration),
    work && `const end = () => { ${ENDS[work.end]} };`,
    work && SOURCES[work.source](work.delay),
    breaks
      ? `const real = ${owner}.${key}, owner = ${owner};\n  owner.${key} = () => '/';\n  try { ${now} } finally { owner.${key} = real; }`
      : now,
    later,
  ];
  const fn = `async () => {\n  ${body.filter(Boolean).join('\n  ')}\n}`;
  const isMarked = keepsMarks && mark !== undefined;
  const source = `test${isConcurrent ? '.concurrent' : ''}('${title}', ${isMarked ? `isolated(${mark ? `'${name}', ` : ''}${fn})` : fn});`;
  if (!block) return source;
  return `describe('block', () => {\n${block.hook}(() => sleep(${block.duration}));\n${source}\n});`;
}
