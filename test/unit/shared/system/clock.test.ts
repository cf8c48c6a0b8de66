let clock;
let stopWatching;
/** The milliseconds that have passed with no turn of the event loop, and those of CPU use. */
let skipped, used;

beforeEach(() => {
  [skipped, used] = [0, 0];
  jest.useFakeTimers();
  const { bigint } = process.hrtime;
  jest.spyOn(process.hrtime, 'bigint').mockImplementation(() => bigint() + BigInt(skipped * 1e6));
  jest
    .spyOn(process, 'cpuUsage')
    .mockImplementation((since) => ({ user: used * 1000 - (since?.user ?? 0), system: 0 }));
  // The source saves the timers and the clock as it loads.
  jest.resetModules();
  clock = jest.requireActual('../../../../src/shared/system/clock');
  stopWatching = clock.watchForPauses();
});

afterEach(() => {
  stopWatching();
  jest.restoreAllMocks();
  jest.useRealTimers();
});

/** Lets time pass as in a frozen container, or with `cpu`, as in a process that computes. */
function skip(time, cpu = 0) {
  skipped += time;
  used += cpu;
}

test('time counts while the event loop turns', () => {
  jest.advanceTimersByTime(60_000);

  expect(clock.activeTime()).toBe(60_000);
});

test('a long gap with no CPU use is a pause, of which only half a heartbeat counts', () => {
  skip(60_000);

  expect(clock.activeTime()).toBe(50);
});

test.each([
  ['a short gap', 400, 0],
  ['a gap in which the process has computed', 60_000, 60_000],
])('%s is no pause', (_, time, cpu) => {
  skip(time, cpu);

  expect(clock.activeTime()).toBe(time);
});

test('a pause that the process has made itself counts for nothing, and is the only known one', () => {
  const start = Date.now() - 100_000;
  clock.asPause(() => skip(300));
  expect(clock.activeTime()).toBe(0);
  skip(10_050);

  expect([clock.pausedSince(start, true), clock.pausedSince(start, false)]).toEqual([300, 10_300]);
});

test('a timer of afterActive makes up for a pause', () => {
  const callback = jest.fn();
  clock.afterActive(1000, callback);
  clock.asPause(() => {
    stopWatching();
    jest.advanceTimersByTime(400);
  });
  stopWatching = clock.watchForPauses();
  jest.advanceTimersByTime(990);
  expect(callback).not.toHaveBeenCalled();

  jest.advanceTimersByTime(10);
  expect(callback).toHaveBeenCalledTimes(1);
});
