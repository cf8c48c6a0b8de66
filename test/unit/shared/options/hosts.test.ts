import { hostText, parseHosts } from '../../../../src/shared/options/hosts';

test('hosts are read, and each gets a name of its own that shows no secret', () => {
  expect(
    parseHosts([
      'local',
      'ssh://ci@box:2222/srv/my%20app?maxWorkers=50%',
      'ssh://box/~/app',
      'ssh://[::1]/app#six',
      'TOKEN=x /usr/bin/docker run -i app jest-isolated --isolated-agent',
      'kubectl exec -i pod -- sh -c "echo #a" #east',
    ]),
  ).toEqual([
    { name: 'local' },
    {
      name: 'box-2',
      ssh: {
        args: ['-p', '2222', '-l', 'ci', '-T', 'box'],
        folder: '/srv/my app',
        maxWorkers: '50%',
      },
    },
    { name: 'box-3', ssh: { args: ['-T', 'box'], folder: './app' } },
    { name: 'six', ssh: { args: ['-T', '::1'], folder: '/app' } },
    {
      name: 'docker-5',
      command: 'TOKEN=x /usr/bin/docker run -i app jest-isolated --isolated-agent',
    },
    { name: 'east', command: 'kubectl exec -i pod -- sh -c "echo #a"' },
  ]);
});

test.each([
  'box',
  'me@box:/app',
  'http://box/app',
  'ssh://box',
  'ssh://box/',
  'ssh://box/~',
  'ssh://box/~/',
  'ssh://-oProxyCommand=x/app',
  'ssh://-l@box/app',
  'ssh://me:word@box/app',
  'ssh://box/app?workers=2',
])('%s is refused', (text) =>
  expect(() => hostText(text, '--isolated-host')).toThrow('--isolated-host must be "local", a URL'),
);
