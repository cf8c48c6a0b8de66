import { rerunCommand } from '../../../src/results/command';

describe('on Windows', () => {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  beforeAll(() => Object.defineProperty(process, 'platform', { value: 'win32' }));
  afterAll(() => Object.defineProperty(process, 'platform', real));

  test('a title holds nothing that PowerShell or cmd would change, and still matches', () => {
    const title = 'costs $HOME `n "100%" & more! (a|b) “so” \\';
    const [, pattern] = / -t "(.*)"$/.exec(
      rerunCommand({ files: ['a.test.js'], tests: [[title]] }, {}),
    );

    expect(pattern.slice(1, -1)).not.toMatch(/[$`"%!&|^“”]/);
    expect(title).toMatch(new RegExp(pattern));
  });

  test("the words of NODE_OPTIONS go on node's command line", () => {
    const env = jest.replaceProperty(process, 'env', {
      NODE_OPTIONS: '--no-warnings  -r "./a b.js" --inspect',
    });
    const command = rerunCommand({ files: ['a.test.js'] }, {});
    env.restore();

    expect(command).toBe('node --no-warnings -r "./a b.js" src/bin.js --runTestsByPath a.test.js');
  });

  test('a path with a dollar sign is quoted so that PowerShell leaves it alone', () => {
    expect(rerunCommand({ files: ["routes/$id's.test.js"] }, {})).toBe(
      "npx jest-isolated --runTestsByPath './routes/$id''s.test.js'",
    );
  });
});

describe('a group with too many names to list', () => {
  const tests = Array.from({ length: 40 }, (_, place) => [
    'a.b',
    `inner ${place % 2}`,
    `test ${place}`,
  ]);
  const selection = { files: ['a.test.js'], tests };

  test('is selected by its block', () => {
    expect(rerunCommand(selection, {})).toMatch(/ -t ['"]\^a\\\.b ['"]$/);
  });

  test("keeps the run's own pattern and seed", () => {
    expect(
      rerunCommand(selection, {}, { testNamePattern: 'inner', randomize: true, seed: 7 }),
    ).toMatch(/ a\.test\.js -t inner --randomize --seed=7$/);
  });
});
