const { isolated } = require('jest-isolated');

const db = isolated('db', 30_000);

test(
  'the first test of a group connects',
  db(() => {
    expect(process.env.DEMO_CONNECTION).toBeUndefined();
    process.env.DEMO_CONNECTION = 'open';
  }),
);

test(
  'the second shares its process',
  db(() => {
    expect(process.env.DEMO_CONNECTION).toBe('open');
  }),
);

test(
  'another process has its own time zone',
  isolated({ env: { TZ: 'Asia/Tokyo' } }, () => {
    expect(process.env.DEMO_CONNECTION).toBeUndefined();
    expect(new Date(0).getHours()).toBe(9);
  }),
);
