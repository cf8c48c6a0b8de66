import fs from 'node:fs';
import path from 'node:path';
import { Lock } from '../../../src/host/program/lock';
import { folderWith } from '../../support/folders';

afterEach(() => {
  jest.restoreAllMocks();
  jest.useRealTimers();
});

test.each(['writeFileSync', 'existsSync', 'renameSync'] as const)(
  'a lock is lost if it is taken over while a beat is suspended just after %s',
  async (call) => {
    jest.useFakeTimers();
    const root = folderWith({ a: '' });
    const onLost = jest.fn();
    const lock = new Lock(root, { id: 'run', owner: 'a test' }, onLost);
    await lock.take(() => {});
    lock.beat();
    expect(lock.confirm()).toBe(true);

    const real = fs[call] as (...args: unknown[]) => never;
    jest.spyOn(fs, call).mockImplementationOnce((...args) => {
      const result = real(...args);
      const folder = path.join(root, '.jest-isolated-lock');
      for (const name of fs.readdirSync(folder)) fs.rmSync(path.join(folder, name));
      jest.setSystemTime(Date.now() + 20_000);
      return result;
    });
    lock.beat();

    expect(lock.confirm()).toBe(false);
    expect(onLost).toHaveBeenCalledTimes(1);
  },
);

test.each(['writeFileSync', 'existsSync', 'renameSync'] as const)(
  'a lock that nobody has taken over is kept, though %s is slow',
  async (call) => {
    jest.useFakeTimers();
    const onLost = jest.fn();
    const lock = new Lock(folderWith({ a: '' }), { id: 'run', owner: 'a test' }, onLost);
    await lock.take(() => {});

    const real = fs[call] as (...args: unknown[]) => never;
    const slow = jest.spyOn(fs, call).mockImplementationOnce((...args) => {
      jest.setSystemTime(Date.now() + 20_000);
      return real(...args);
    });
    lock.beat();

    expect(slow).toHaveBeenCalled();
    expect([lock.confirm(), onLost.mock.calls]).toEqual([true, []]);
  },
);
