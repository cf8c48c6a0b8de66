import { spawnSync } from 'node:child_process';
import { createProject, node } from '../../support/project';
import { each, slow } from '../../support/slow';

const PROGRAM = `
  const { log, groupEnd } = console;
  exports.before = () => { console.group('open'); console.count('early'); console.time('early'); };
  exports.after = () => {
    console.count('early');
    console.timeEnd('early');
    groupEnd();
    console.group('usage', 1);
    log('two\\nlines %d', 2, { a: new Map([[1, [2]]]) });
    console.groupCollapsed();
    console.table([{ a: 1, b: 'x' }]);
    console.error('to\\nstderr');
    console.warn('warned');
    groupEnd();
    console.dir({ a: { b: { c: '%%' } } }, { depth: 0 });
    console.dirxml('xml');
    console.debug('debug');
    console.info();
    console.assert(true, 'unseen');
    console.assert(false, 'seen %s', 'here');
    console.count(); console.count(); console.countReset(); console.count();
    console.time(); console.timeLog('default', 'more'); console.timeEnd();
    console.clear();
    console.trace('traced %d', 1);
    process.on('exit', () => console.log('at\\nexit'));
    process.exit(3);
  };`;

/** Makes a pattern for exactly this output, but for its times and the frames below the program's. */
const patternOf = (text) =>
  `^${text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`
    .replace(/[\d\\.]+m?s\b/g, '[\\d.:]+m?s')
    .replace(/( +at ).*(program\\\.js:\d+).*\n( +at .*\n)*/, '$1.*$2.*\n( +at .*\n)*');

each(test, [slow([['--verbose=false']]), slow([['--verbose']]), [['--silent']]])(
  "after expectExit, every console method writes what plain Node's does, with %j",
  async (flags) => {
    const project = createProject({ 'program.js': PROGRAM });
    const script = "p = require('./program'); p.before(); console.log('<>'); p.after();";
    const plain = spawnSync(node, ['-e', script], {
      cwd: project.folder,
      encoding: 'utf8',
      env: { ...process.env, FORCE_COLOR: '0' },
    });
    const [stdout, stderr] = [plain.stdout.split('<>\n')[1], plain.stderr].map(patternOf);
    project.write({
      'a.test.js': `const { expectExit, isolated } = require('jest-isolated');
        const program = require('./program');
        test('t', isolated(() => {
          program.before();
          expectExit({ code: 3, stdout: ${new RegExp(stdout)}, stderr: ${new RegExp(stderr)} });
          program.after();
        }));`,
    });
    const run = await project.run(flags);

    expect(plain.stdout).toContain('\n  two\n  lines 2');
    expect(run.failures).toEqual({ t: '' });
  },
);
