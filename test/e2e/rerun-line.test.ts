import fs from 'node:fs';
import path from 'node:path';
import { createProject, node, packageFolder } from '../support/project';
import { isWindows } from '../support/system';

const FLAG = '--experimental-vm-modules';

test.each([
  [{ nodeFlags: [FLAG] }, `node ${FLAG}`],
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
  const start = `${program} ${bin.replaceAll(path.sep, '/')} a.test.mjs`;

  expect(line.slice(0, start.length)).toBe(start);
  expect(rerun.stderr).toMatch(/● exits\s+Process exited with code 1/);
});
