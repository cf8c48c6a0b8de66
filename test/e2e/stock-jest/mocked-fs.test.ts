import { withMockFs } from '../../support/mock-fs';
import { createProject } from '../../support/project';
import { each, slow } from '../../support/slow';

const MOCKED = {
  'a.test.js': `const mockFs = require('mock-fs');
    afterEach(() => mockFs.restore());
    test('mock-fs', () => {
      mockFs({ '/data/a.txt': 'hello' });
      console.log('first log');
      expect(require('fs').readFileSync('/data/a.txt', 'utf8')).toBe('hello');
    });`,
};
const SPIED = {
  'b.test.js': `const fs = require('fs');
    afterEach(() => jest.restoreAllMocks());
    test('spy', () => {
      const spy = jest.spyOn(fs, 'readFileSync').mockReturnValue('not ( code');
      console.log('second log');
      expect(fs.readFileSync).toBe(spy);
    });`,
};

const MODES = [
  slow([['--verbose=false']]),
  [['--isolated', '--verbose=false']],
  slow([['--isolated', '--verbose']]),
];

describe.each(['0', '1'])('with JEST_ISOLATED_FAST=%s,', (JEST_ISOLATED_FAST) => {
  const options = { env: { JEST_ISOLATED_FAST } };

  each(withMockFs, MODES)('Jest loads its own modules under mock-fs, with %j', async (args) => {
    const run = await createProject(MOCKED).run(args, options);

    expect(run.failures).toEqual({ 'mock-fs': '' });
    expect(run.stdout + run.stderr).toContain('first log');
  });

  each(test, MODES)('Jest loads its own modules while fs is spied on, with %j', async (args) => {
    const run = await createProject(SPIED).run(args, options);

    expect(run.failures).toEqual({ spy: '' });
    expect(run.stdout + run.stderr).toContain('second log');
  });
});
