import { movingText, relocate } from '../../../src/protocol/relocate';

test("paths move, and users' text that looks like one stays", () => {
  const move = {
    path: (file) => file.replace(/^\/app/, '/$&'),
    text: movingText('/app', '/home/$&'),
  };
  const same = {
    title: 'GET /app/users.json',
    keys: [{ value: '/app/a.js' }],
    sourcesContent: ["'/app/a.js'"],
  };

  expect(
    relocate(
      {
        ...same,
        coverage: { '/app/a.js': { path: '/app/a.js' } },
        failureMessages: [
          'Expected: "/app/users"\n at \x1b[2m/app/a.js:1 (file:///app/b.mjs:2) /my/app/c.js /apple/d.js',
        ],
      },
      move,
    ),
  ).toEqual({
    ...same,
    coverage: { '//app/a.js': { path: '//app/a.js' } },
    failureMessages: [
      'Expected: "/app/users"\n at \x1b[2m/home/$&/a.js:1 (file:///home/$&/b.mjs:2) /my/app/c.js /apple/d.js',
    ],
  });
});
