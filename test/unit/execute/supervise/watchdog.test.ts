// The source saves the timers and the clock as it loads, so it is loaded after they are faked.
jest.useFakeTimers();
const { KILL_DELAY, LEAST_TOOL_LIMIT, Watchdog, withClocksStopped } = jest.requireActual(
  '../../../../src/execute/supervise/watchdog',
);

const STALL = 3000;
const HOUR = 3_600_000;
const pass = (time) => jest.advanceTimersByTimeAsync(time);
const stepOf = (timeout) => ({ kind: 'test', tests: [0], timeout });
const timeoutOf = (length) => ({ kind: 'step-timeout', length, step: stepOf(length) });

const watchdogs = [];
afterEach(() => {
  for (const watchdog of watchdogs.splice(0)) watchdog.stop();
});

/** Watches a job whose process is still starting. Timeouts are hard in a fresh process. */
function watchStart({ stallTimeout = STALL, areTimeoutsHard = true } = {}) {
  const limits = [];
  const watchdog = new Watchdog(stallTimeout, areTimeoutsHard, (limit) => limits.push(limit));
  watchdogs.push(watchdog);
  return {
    watchdog,
    limits,
    send: (type, more = {}) => watchdog.observe({ type, ...more }),
    begin: (timeout, key = 1) =>
      watchdog.observe({ type: 'step-start', key, step: stepOf(timeout) }),
    /** Expects the job to reach `limit` after `time`, and no limit before that. */
    async expectAfter(time, limit) {
      await pass(time - 1);
      expect(limits).toEqual([]);
      // The watchdog reads pending input first, and each fake immediate may take a millisecond.
      await pass(5);
      expect(limits).toEqual([limit]);
    },
  };
}

/** Watches a job whose file has begun to load. */
function watch(options = {}) {
  const job = watchStart(options);
  job.send('file-start');
  return job;
}

describe('a blocked test', () => {
  test("in a fresh process is stopped just after Jest's own timeout", async () => {
    const job = watch();
    job.begin(200);

    await job.expectAfter(200 + KILL_DELAY, timeoutOf(200));
  });

  test('in a shared worker gets stallTimeout on top of its own timeout', async () => {
    const job = watch({ areTimeoutsHard: false });
    job.begin(200);

    await job.expectAfter(200 + STALL, { kind: 'stall', length: STALL });
  });

  test('is stopped at its own deadline, whatever concurrent tests do', async () => {
    const job = watch();
    job.begin(HOUR, 1);
    job.begin(500, 2);
    job.begin(100, 3);
    await pass(400);
    job.send('step-end', { key: 3 });

    await job.expectAfter(100 + KILL_DELAY, timeoutOf(500));
  });

  test('is stopped at a timeout that no single timer of Node can hold', async () => {
    const job = watch();
    job.begin(2 ** 32);

    await job.expectAfter(2 ** 32 + KILL_DELAY, timeoutOf(2 ** 32));
  });
});

describe('between tests,', () => {
  test.each(['select', 'test-start', 'test-end', 'file-start', 'file-end', 'job-end'])(
    'the message %s starts stallTimeout anew',
    async (type) => {
      const job = watch();
      await pass(STALL - 1);
      job.send(type);

      await job.expectAfter(STALL, { kind: 'stall', length: STALL });
    },
  );

  test('a log is no progress', async () => {
    const job = watch();
    await pass(1000);
    job.send('log');

    await job.expectAfter(STALL - 1000, { kind: 'stall', length: STALL });
  });

  test('a wait for late work comes on top of stallTimeout', async () => {
    const job = watch();
    job.send('waiting', { limit: 20_000 });

    await job.expectAfter(20_000 + STALL, { kind: 'stall', length: STALL });
  });
});

describe("a group's timeout", () => {
  test('adds up hooks and tests, but not the load or the time between them', async () => {
    const job = watch();
    job.watchdog.limit({ length: 3000, spent: 0 });
    await pass(2500);
    job.begin(HOUR);
    await pass(1600);
    job.send('step-end', { key: 1 });
    await pass(2500);
    job.begin(HOUR);

    await job.expectAfter(1400, { kind: 'group-timeout', length: 3000 });
  });

  test('counts the time of concurrent tests once', async () => {
    const job = watch();
    job.watchdog.limit({ length: 3000, spent: 0 });
    job.begin(HOUR, 1);
    job.begin(HOUR, 2);

    await job.expectAfter(3000, { kind: 'group-timeout', length: 3000 });
  });

  test('goes on from the time that a dead process has spent', async () => {
    const dead = watch();
    dead.begin(HOUR);
    await pass(1600);
    dead.watchdog.stop();
    await pass(HOUR);
    const job = watch();
    job.watchdog.limit({ length: 3000, spent: dead.watchdog.spent });
    job.begin(HOUR);

    await job.expectAfter(1400, { kind: 'group-timeout', length: 3000 });
    expect(dead.limits).toEqual([]);
  });
});

describe.each([
  [STALL, LEAST_TOOL_LIMIT],
  [HOUR, HOUR],
])('with a stallTimeout of %i ms,', (stallTimeout, length) => {
  test(`starting Node may take ${length} ms`, async () => {
    const job = watchStart({ stallTimeout });

    await job.expectAfter(length, { kind: 'stall', length, compiling: false });
  });

  test(`compiling may take ${length} ms`, async () => {
    const job = watch({ stallTimeout });
    job.begin(100);
    job.send('compile-start');

    await job.expectAfter(length, { kind: 'stall', length, compiling: true });
  });
});

test("the time spent compiling counts against neither a test's timeout nor its group's", async () => {
  const job = watch();
  job.watchdog.limit({ length: 5000, spent: 0 });
  job.begin(2000);
  await pass(500);
  job.send('compile-start');
  await pass(20_000);
  job.send('compile-end');

  await job.expectAfter(1500 + KILL_DELAY, timeoutOf(2000));
});

test('withClocksStopped holds the limits of every job until its work has ended, even by a throw', async () => {
  const [first, second] = [watch(), watch()];
  first.begin(100);
  second.begin(2000);
  const work = () => pass(HOUR).then(() => Promise.reject(new Error('broken')));
  await expect(withClocksStopped(work)).rejects.toThrow('broken');

  await first.expectAfter(100 + KILL_DELAY, timeoutOf(100));
  expect(second.limits).toEqual([]);
  await pass(2000);
  expect(second.limits).toEqual([timeoutOf(2000)]);
});

test('a message that is still unread at the deadline saves the job', async () => {
  const job = watch();
  job.begin(100);
  setTimeout(() => job.send('step-end', { key: 1 }), 100 + KILL_DELAY);

  await job.expectAfter(100 + KILL_DELAY + STALL, { kind: 'stall', length: STALL });
});

test('a job reaches only one limit', async () => {
  const job = watch();
  job.begin(100, 1);
  job.begin(200, 2);
  await pass(HOUR);
  job.begin(300, 3);
  await pass(HOUR);

  expect(job.limits).toEqual([timeoutOf(100)]);
});
