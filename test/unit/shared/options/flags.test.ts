import { parseFlags } from '../../../../src/shared/options/flags';

test("takes its own flags from a command line, and leaves Jest's and all after --", () => {
  expect(
    parseFlags([
      '--isolated',
      'src/foo',
      '--isolatedTimeout',
      '2m',
      '--noIsolation',
      '-t',
      'x',
      '--',
      '--isolated',
    ]),
  ).toEqual({
    flags: { isolate: 'test', timeout: 120_000, isolation: false },
    rest: ['src/foo', '-t', 'x', '--', '--isolated'],
  });
  expect(() => parseFlags(['--isolated-timeout', '--ci'])).toThrow(
    '--isolated-timeout needs a value',
  );
});
