import { createProject } from '../support/project';

const FILES = {
  'a.test.js': `const mockFs = require('mock-fs');
    afterEach(() => mockFs.restore());
    test('mock-fs', () => {
      mockFs({ '/data/a.txt': 'hello' });
      console.log('first log');
      expect(require('fs').readFileSync('/data/a.txt', 'utf8')).toBe('hello');
    });`,
  'b.test.js': `const fs = require('fs');
    afterEach(() => jest.restoreAllMocks());
    test('spy', () => {
      const spy = jest.spyOn(fs, 'readFileSync').mockReturnValue('not ( code');
      console.log('second log');
      expect(fs.readFileSync).toBe(spy);
    });`,
};

describe.each(['0', '1'])('with JEST_ISOLATED_FAST=%s', (JEST_ISOLATED_FAST) => {
  test.each([[['--verbose=false']], [['--isolated']], [['--isolated', '--verbose']]])(
    'Jest loads its own modules while fs is mocked, with %j',
    async (args) => {
      const run = await createProject(FILES).run(args, { env: { JEST_ISOLATED_FAST } });

      expect(run.failures).toEqual({ 'mock-fs': '', spy: '' });
      for (const log of ['first log', 'second log']) expect(run.stdout + run.stderr).toContain(log);
    },
  );
});
