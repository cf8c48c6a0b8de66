import { movingText } from '../../../../src/shared/protocol/move';
import { moveResult } from '../../../../src/shared/protocol/move-result';

test("paths move, and users' text and data that look like one stay", () => {
  const move = {
    path: (file) => file.replace(/^\/app/, '/$&'),
    text: movingText('/app', '/home/$&'),
  };
  const data = { file: '/app/a.js', path: '/app/a.js', message: '/app/a.js' };
  const resultWith = (root, rootInText) => ({
    testFilePath: `${root}/a.test.js`,
    openHandles: [],
    coverage: {
      [`${root}/a.js`]: {
        path: `${root}/a.js`,
        inputSourceMap: { sources: [`${root}/a.ts`, 'b.ts'], sourcesContent: ["'/app/a.js'"] },
      },
    },
    testResults: [
      {
        title: 'GET /app/users.json',
        failureDetails: [
          { url: '/app/a.js', matcherResult: { actual: data, snapshotPath: `${root}/a.snap` } },
          { cause: { stack: `at ${rootInText}/a.js:1` } },
        ],
        failureMessages: [
          `Expected: "/app/users"\n at \x1b[2m${rootInText}/a.js:1 (file://${rootInText}/b.mjs:2) /my/app/c.js /apple/d.js`,
        ],
      },
    ],
  });

  expect(moveResult(resultWith('/app', '/app') as never, move)).toEqual(
    resultWith('//app', '/home/$&'),
  );
});
