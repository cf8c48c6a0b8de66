import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { isAlive, waitFor } from '../../../support/project';
import { needs } from '../../../support/system';

/** The module as it loads on a platform. Off Linux it asks `ps`, which Linux has too. */
function loadOn(platform) {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: platform });
  jest.resetModules();
  const load = createRequire(__filename);
  const loaded = {
    ...load('../../../../src/execute/process-tree/sweep'),
    ...load('../../../../src/execute/process-tree/windows'),
  };
  Object.defineProperty(process, 'platform', real);
  return loaded;
}

const started = [];
function lead(script) {
  const child = spawn('sh', ['-c', script], { detached: true, env: { PATH: process.env.PATH } });
  started.push(child);
  return child;
}
afterAll(() => started.forEach((child) => child.kill('SIGKILL')));

describe.each(['linux', 'darwin'])('on %s', (platform) => {
  needs('/proc')(
    'a stranger that has the pid of a listed process or group is left alone',
    async () => {
      const { sweep } = loadOn(platform);
      const stranger = lead('exec sleep 100');
      const { pid } = stranger;
      const members = [
        { pid, startTime: 'gone' },
        { pid, startTime: 'earlier', group: pid },
        { pid: 2 ** 22 + 1, startTime: 'earlier', group: pid },
      ];

      expect(sweep({ members, tag: 'no such tag' })).toEqual([]);
      stranger.kill('SIGTERM');
      expect(await once(stranger, 'exit')).toEqual([null, 'SIGTERM']);
    },
  );

  needs('/proc')('what stays in the group of a leader that has gone is still ended', async () => {
    const { restOfGroup, sweep } = loadOn(platform);
    const leader = lead('sleep 100 & echo $!');
    const [[output]] = await Promise.all([once(leader.stdout, 'data'), once(leader, 'exit')]);
    const members = restOfGroup(leader.pid);

    expect(members).toMatchObject([{ pid: Number(output) }]);
    expect(sweep({ members, tag: 'no such tag' })).toHaveLength(1);
    await waitFor(() => !isAlive(Number(output)));
  });
});

needs('/proc')('with no ps, a group is still ended, and nothing throws', async () => {
  const { sweep } = loadOn('darwin');
  const leader = lead('exec sleep 100');
  jest.replaceProperty(process, 'env', { PATH: '/nowhere' });
  sweep({ members: [{ pid: leader.pid }], tag: 'no such tag' });
  jest.restoreAllMocks();

  expect(await once(leader, 'exit')).toEqual([null, 'SIGKILL']);
});

needs('/proc')('where taskkill fails, the process itself is still killed', async () => {
  const { WindowsTree } = loadOn('win32');
  const child = lead('exec sleep 100');
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'win32' });
  new WindowsTree().kill(child);
  Object.defineProperty(process, 'platform', real);

  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
});
