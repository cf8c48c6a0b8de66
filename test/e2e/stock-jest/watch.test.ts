import { createProject, isAlive, KIT, occurrences, texts, waitFor } from '../../support/project';
import { each, slow } from '../../support/slow';

test('watch mode reruns edited code, updates snapshots on u, and kills what it interrupts [slow]', async () => {
  const project = createProject(
    {
      // Jest takes keys only from a terminal, and ignores an edit or a key until it is idle.
      'plugin.cjs': `process.stdin.setRawMode = () => {};
        module.exports = class {
          apply(hooks) { hooks.onTestRunComplete(() => console.error('Idle now')); }
        };`,
      'setup.cjs':
        "module.exports = () => require('./kit.cjs').note('setup', { id: process.env.JEST_ISOLATED_RUN_ID });",
      'lib.js': "export default 'one';",
      'a.test.js': `${KIT}
        test('t', isolated({ timeout: 100000 }, async () => {
          const { default: value } = require('./lib');
          note(value, { id: process.env.JEST_ISOLATED_RUN_ID, shared: await once('key', () => value) });
          while (value === 'spin');
          expect(value).toMatchSnapshot();
        }));`,
      'b.test.js': "test('other', () => {});",
      'babel.config.json': '{ "plugins": ["./exports.cjs"] }',
      'exports.cjs': `module.exports = ({ template }) => ({ visitor: { ExportDefaultDeclaration(path) {
        path.replaceWith(template.ast\`exports.default = \${path.node.declaration}\`);
      } } });`,
    },
    {
      config: {
        transform: undefined,
        watchPlugins: ['./plugin.cjs'],
        globalSetup: './setup.cjs',
      },
    },
  );
  const { child, output, done } = project.spawn(['--watchAll', '-w2']);
  const runs = (count) => waitFor(() => occurrences(output.stderr, 'Idle now') >= count);
  try {
    await runs(1);
    project.write({ 'lib.js': "export default 'two';" });
    await runs(2);
    expect(output.stderr).toContain('1 snapshot failed from');
    const [first, second] = ['one', 'two'].map((text) =>
      project.notes().find((note) => note.text === text),
    );
    expect(second.shared).toBe('two');
    expect(second.id).not.toBe(first.id);
    const setUps = project.notes().filter(({ text }) => text === 'setup');
    expect(setUps.map(({ id }) => id)).toEqual(expect.arrayContaining([first.id, second.id]));

    child.stdin.write('u');
    await runs(3);
    expect(output.stderr).toContain('1 snapshot updated from');

    project.write({ 'lib.js': "export default 'spin';" });
    const { pid } = await project.waitForNote('spin');
    child.stdin.write('\r');
    await runs(4);
    expect(output.stderr).toContain('Test run was interrupted');
    expect(isAlive(pid)).toBe(false);
    expect(project.read('__snapshots__/a.test.js.snap')).toContain('two');
  } finally {
    child.kill('SIGTERM');
    await done;
  }
});

each(test, [
  ['rule.cjs', 'name.cjs', (name) => `module.exports = '${name}';`],
  slow(['rule.mjs', 'rule.mjs', (name) => `export default () => ({ group: '${name}' });`]),
])('watch mode sees an edit to the groupBy module %s', async (groupBy, edited, source) => {
  const project = createProject(
    {
      'plugin.cjs': `process.stdin.setRawMode = () => {};
        module.exports = class { apply(hooks) { hooks.onTestRunComplete(() => console.error('Idle now')); } };`,
      'rule.cjs': "const group = require('./name.cjs'); module.exports = () => ({ group });",
      'a.test.js': `${KIT} test('t', () => note(process.env.JEST_ISOLATED_GROUP));`,
      [edited]: source('old'),
    },
    { config: { watchPlugins: ['./plugin.cjs'] }, settings: { groupBy } },
  );
  const { child, output, done } = project.spawn(['--watchAll', '-w1']);
  const runs = (count) => waitFor(() => occurrences(output.stderr, 'Idle now') >= count);
  await runs(1)
    .then(() => (project.write({ [edited]: source('new') }), runs(2)))
    .finally(() => child.kill('SIGTERM'));

  expect(texts(await done).slice(0, 2)).toEqual(['old', 'new']);
});

test('watch mode names a wrong setting, and goes on once the setting is mended [slow]', async () => {
  const project = createProject(
    {
      'plugin.cjs': `process.stdin.setRawMode = () => {};
        module.exports = class { apply(hooks) { hooks.onTestRunComplete(() => console.error('Idle now')); } };`,
      'a.test.js': `${KIT} test('t', () => note('ran'));`,
    },
    { config: { watchPlugins: ['./plugin.cjs'] } },
  );
  const right = project.read('package.json');
  const wrong = JSON.stringify({ ...JSON.parse(right), 'jest-isolated': { bogus: 1 } });
  const { child, output, done } = project.spawn(['--watchAll', '-w1']);
  const runs = (count) => waitFor(() => occurrences(output.stderr, 'Idle now') >= count);
  try {
    await runs(1);
    project.write({ 'package.json': wrong });
    await waitFor(() => /Unknown setting "bogus"[^]*Idle now/.test(output.stderr));
    const before = project.notes().length;
    project.write({ 'package.json': right });
    await waitFor(() => project.notes().length > before);
    expect(output.stderr).toContain('1 failed, 1 total');
  } finally {
    child.kill('SIGTERM');
    await done;
  }
});
