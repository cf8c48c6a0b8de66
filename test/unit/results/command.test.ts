import { rerunCommand } from '../../../src/results/command';

describe('on Windows', () => {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  beforeAll(() => Object.defineProperty(process, 'platform', { value: 'win32' }));
  afterAll(() => Object.defineProperty(process, 'platform', real));

  test('a title holds nothing that PowerShell or cmd would change, and still matches', () => {
    const title = 'costs $HOME `n "100%" & more! (a|b) “so” \\';
    const [, pattern] = / -t "(.*)"$/.exec(rerunCommand('a.test.js', title, {}));

    expect(pattern.slice(1, -1)).not.toMatch(/[$`"%!&|^“”]/);
    expect(title).toMatch(new RegExp(pattern));
  });

  test("the words of NODE_OPTIONS go on node's command line", () => {
    const env = jest.replaceProperty(process, 'env', {
      NODE_OPTIONS: '--no-warnings  -r "./a b.js" --inspect',
    });
    const command = rerunCommand('a.test.js', undefined, {});
    env.restore();

    expect(command).toBe('node --no-warnings -r "./a b.js" src/bin.js a.test.js');
  });

  test('a path with a dollar sign is quoted so that PowerShell leaves it alone', () => {
    expect(rerunCommand("routes/$id's.test.js", undefined, {})).toBe(
      "npx jest-isolated --runTestsByPath './routes/$id''s.test.js'",
    );
  });
});
