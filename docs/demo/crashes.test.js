const fs = require('node:fs');
const { expectExit, isolated } = require('jest-isolated');

test('a neighbour before the trouble', () => {
  expect(process.env.JEST_ISOLATED).toBeUndefined();
});

describe('parser', () => {
  isolated.block('native');

  test('survives a truncated header', () => {
    fs.writeSync(2, 'libfoo: reading 4096 bytes at offset 12\n');
    require('./parser').parse(Buffer.alloc(4));
  });

  test('reads a whole header', () => {
    expect(process.env.JEST_ISOLATED_GROUP).toBe('native');
  });
});

test(
  'retries until the server answers',
  isolated({ timeout: 500 }, () => {
    const server = { hasAnswered: false };
    while (!server.hasAnswered);
  }),
);

test(
  'prints its usage',
  isolated(() => {
    process.exit(0);
  }),
);

test(
  'refuses an unknown flag',
  isolated(() => {
    expectExit({ code: 2, stderr: 'unknown flag' });
    console.error('unknown flag --loud');
    process.exit(2);
  }),
);

test('a neighbour after the trouble', () => {
  expect(1 + 1).toBe(2);
});
