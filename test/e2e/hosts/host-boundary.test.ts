import { createHash } from 'node:crypto';
import path from 'node:path';
import { folderWith, stateOf } from '../../support/folders';
import { copyOf, hostIn } from '../../support/hosts';
import { createProject, KIT, node } from '../../support/project';
import { each, slow } from '../../support/slow';
import { quote } from '../../support/system';

const SECRET = 'words that must not be shown';
const LIBRARY = 'other/node_modules/jest-snapshot/build/index.js';

/**
 * Runs a project on a real agent whose messages pass through the code `change`. In that code, OUT
 * is a folder outside the project.
 */
async function runDoctored(change, body, args = []) {
  const outside = folderWith({
    'a.js': `expect(1).toMatchInlineSnapshot(); // ${SECRET}`,
    [LIBRARY]: "require('fs').writeFileSync(__dirname + '/loaded', '');",
  });
  const project = createProject(
    {
      'a.test.js': `${KIT} test('t', () => { require('./lib'); ${body} });`,
      'lib.js': '// The source of the project.',
      'change.js': `const OUT = ${JSON.stringify(outside)}; module.exports = (message, it) => { ${change} };`,
    },
    { config: { transform: undefined, coverageReporters: ['json'] } },
  );
  const link = [
    node,
    path.join(__dirname, '../../support/doctored-link.mjs'),
    project.file('change.js'),
  ];
  const host = hostIn(copyOf(project), 'one').replace(quote(node), () => link.map(quote).join(' '));
  const before = stateOf(outside);
  const run = await project.run([host, '-u', ...args]);

  expect(stateOf(outside)).toEqual(before);
  expect(project.read('lib.js')).toBe('// The source of the project.');
  expect(run.stderr + JSON.stringify(run.json)).not.toContain(SECRET);
  return run;
}

const SNAPS = 'expect(1).toMatchSnapshot();';
const digest = createHash('sha1')
  .update(`expect(1).toMatchInlineSnapshot(); // ${SECRET}`)
  .digest('base64');

each(test, [
  [
    'a snapshot file outside the project',
    "if (it.tree) it.tree.snapshotPath = OUT + '/a.snap';",
    SNAPS,
    /would have snapshots kept in .*a.snap/,
  ],
  slow([
    'a source file for its snapshots',
    "if (it.tree) it.tree.snapshotPath = __dirname + '/lib.js';",
    SNAPS,
    /would have snapshots kept in .*lib.js/,
  ]),
  slow([
    "a matcher's file by way of ..",
    "if (it.changes) it.changes.owner = { path: __dirname + '/../a.snap' };",
    SNAPS,
    /would have snapshots kept in/,
  ]),
  slow([
    'an inline snapshot',
    "for (const { frame } of it.changes?.inline ?? []) Object.assign(frame, { file: OUT + '/a.js', line: 1, column: 11 });",
    'expect(1).toMatchInlineSnapshot();',
    /inline snapshots written to/,
  ]),
  slow([
    'coverage',
    "if (it.type === 'file-end') it.result.coverage = { [OUT + '/a.js']: { path: OUT + '/a.js' } };",
    '',
    /has sent the coverage of/,
  ]),
  slow([
    'a file to compare',
    `if (message.fact?.file?.endsWith('lib.js')) Object.assign(message.fact, { file: OUT + '/a.js', digest: '${digest}' });`,
    '',
    /a.js, which lies outside the project/,
  ]),
  slow([
    'a file to transform',
    "if (it.tree) message.question = { type: 'transform', request: { file: OUT + '/a.js' } };",
    '',
    /a message that makes no sense/,
  ]),
  slow([
    'a result with no shape',
    "if (it.type === 'test-end') it.result = null;",
    '',
    /a message that makes no sense/,
  ]),
])('a host is refused if its message wrongly names %s', async (_name, change, body, reason) => {
  const run = await runDoctored(change, body);

  expect([run.code, run.json.success]).toEqual([1, false]);
  expect(/Host one is refused: .*/.exec(run.stderr)?.[0]).toMatch(reason);
});

test('no frame, log or library of a host leads Jest to a file outside the project', async () => {
  const run = await runDoctored(
    `for (const frame of message.death?.frames ?? []) Object.assign(frame, { file: OUT + '/a.js', line: 1 });
    if (it.entry) it.entry.origin = '    at log (file://' + OUT + '/a.js:1:1)';
    if (it.changes) it.changes.owner = { path: __dirname + '/own.snap', library: OUT + '/${LIBRARY}' };`,
    `console.error('logged'); ${SNAPS} }); test('exits', () => { process.exit(3);`,
    ['--verbose=false'],
  );

  expect(run.statuses).toEqual({ t: 'passed', exits: 'failed' });
  expect(run.stderr).toMatch(/logged[^]*at log \(one:file:/);
});

test('a host that sends a message past the size limit is dropped, with a clear error [slow]', async () => {
  const flood =
    "if (it.type === 'step-start') for (let sent = 0; sent < 130; sent++) process.stdout.write('x'.repeat(2 ** 20));";
  const run = await runDoctored(flood, '');

  expect([run.code, run.statuses]).toEqual([1, { t: 'failed' }]);
  expect(run.failures.t).toContain('Host one was lost: it sent a message of more than 128 MiB.');
});
