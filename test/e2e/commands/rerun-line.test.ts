import fs from 'node:fs';
import path from 'node:path';
import { createProject, KIT, node, packageFolder } from '../../support/project';
import { each, slow } from '../../support/slow';
import { isWindows, needs } from '../../support/system';

const FLAG = '--experimental-vm-modules';

each(test, [
  slow([{ nodeFlags: [FLAG] }, `node ${FLAG}`]),
  [
    { nodeFlags: ['--no-warnings'], env: { NODE_OPTIONS: FLAG } },
    isWindows ? `node ${FLAG} --no-warnings` : `NODE_OPTIONS='${FLAG}' node --no-warnings`,
  ],
])("the rerun line carries Node's flags from %j", async (options, program) => {
  const project = createProject(
    {
      'a.test.mjs':
        "import os from 'node:os'; test('exits', () => process.exit(os.constants.signals.SIGHUP));",
    },
    { config: { testMatch: ['**/*.mjs'] } },
  );
  const [, line] = /Rerun: (.*)/.exec((await project.run(['--isolated'], options)).failures.exits);
  const env = { PATH: `${path.dirname(node)}${path.delimiter}${process.env.PATH}` };
  const rerun = await project.command([], { line, env });
  const bin = path.relative(
    project.folder,
    fs.realpathSync(path.join(packageFolder, 'dist/bin.js')),
  );
  const start = `${program} ${bin.replaceAll(path.sep, '/')} --runTestsByPath a.test.mjs`;

  expect(line.slice(0, start.length)).toBe(start);
  expect(rerun.stderr).toMatch(/● exits\s+Process exited with code 1/);
});

test('the rerun line repeats a failure with all the tests of its process, and runs no other file [slow]', async () => {
  const exits = "() => { if (require('os').isOpen) process.exit(3); }";
  const opens = "() => { require('os').isOpen = true; }";
  const project = createProject({
    'admin-user.test.js': "test('saves', () => {});",
    'db.test.js': `${KIT} test('opens', isolated('db', ${opens}));`,
    'user.test.js': `${KIT} test('saves', isolated('db', ${exits}));
      test('unmarked opens', ${opens}); test("unmarked can't (a+b) $HOME", ${exits});`,
  });
  const { failures } = await project.run();

  for (const [name, files] of [
    ['saves', 2],
    ["unmarked can't (a+b) $HOME", 1],
  ]) {
    const { stderr } = await project.paste(failures[name]);
    expect(stderr).toContain(`● ${name}\n\n    Process exited with code 3`);
    expect(stderr).toMatch(new RegExp(`Test Suites: .* ${files} total`));
  }
});

needs('a POSIX shell')(
  "the rerun line carries Jest's flags that change the config [slow]",
  async () => {
    const project = createProject({
      'a.e2e.js':
        "test('exits', () => { if (globalThis.isSet && globalThis.ON) process.exit(3); });",
      'set.js': 'globalThis.isSet = true;',
    });
    const flags = [
      '--testRegex=e2e',
      '--setupFiles',
      './set.js',
      '--globals',
      '{"ON":1}',
      '--silent',
    ];
    const { failures } = await project.run(flags);

    expect(failures.exits).not.toContain('silent');
    expect((await project.paste(failures.exits)).stderr).toContain('Process exited with code 3');
  },
);
