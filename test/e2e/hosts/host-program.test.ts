import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { folderWith } from '../../support/folders';
import { placeForCopy } from '../../support/hosts';
import { isAlive, packageFolder, waitFor } from '../../support/project';
import { needs } from '../../support/system';

// A real run would take 30 s to give up, so the test uses the built modules in place of Jest's
// process.
const built = (name) => jest.requireActual(path.join(packageFolder, 'dist/execute/hosts', name));

needs('a POSIX shell')(
  'the host program gives up on a silent Jest, ends the install and frees the folder',
  async () => {
    const [root, folder] = [folderWith({ 'a.js': '' }), placeForCopy()];
    const { command, source } = built('ssh/client').hostProgram();
    const program = spawn(command, { shell: true, stdio: ['pipe', 'pipe', 'inherit'] });
    const ended = once(program, 'exit');
    program.stdin.write(source);
    const wire = new (built('wire').Wire)(program.stdout, program.stdin);
    const install = 'echo $$ >../pid && exec sleep 200';
    const copy = new (built('ssh/copy').Copy)({
      root,
      names: ['a.js'],
      workFolders: [root],
      installs: [install],
      runId: 'run',
    });
    const limit = 5000;
    try {
      wire.beat(limit);
      void copy.sendTo({ folder }, wire, limit);
      const file = path.join(folder, '../pid');
      const pid = await waitFor(() => fs.existsSync(file) && Number(fs.readFileSync(file, 'utf8')));
      expect(isAlive(pid)).toBe(true);
      wire.detach();

      expect(await ended).toEqual([1, null]);
      await waitFor(() => !isAlive(pid));
      expect(fs.readdirSync(folder).sort()).toEqual(['.jest-isolated-copy', 'a.js']);
    } finally {
      wire.close();
    }
  },
);
