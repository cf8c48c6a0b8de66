import fs from 'node:fs';
import path from 'node:path';
import { failureWords } from '../../support/hosts';
import { createPodman, whyNoContainer } from '../../support/podman';
import { createProject, KIT, waitFor } from '../../support/project';

const obstacle = whyNoContainer();
if (obstacle) process.stderr.write(`The test in a container is skipped: ${obstacle}.\n`);

const SNAPSHOTS = '__snapshots__/a.test.js.snap';
const FILES = {
  'a.test.js': `${KIT}
    test('passes', async () => {
      if (!process.env.JEST_ISOLATED_HOST) return;
      note('inside', { folder: __dirname, first: require('fs').readFileSync('/proc/1/cmdline', 'utf8') });
      await until('seen');
    }, 60000);
    test('crashes', isolated(() => segfault()));
    test('hangs', isolated(() => {
      while (true);
    }), 500);
    test('snapshot', isolated(() => { expect({ answer: 42 }).toMatchSnapshot(); }));`,
};

const PACKAGES = path.join(
  process.env.TEST_INSTALLATION ?? process.env.TEST_PROJECTS,
  'node_modules',
);
/**
 * The container needs the checkout's packages too, since most of the projects' packages are links
 * to them.
 */
const MOUNTS = [PACKAGES, path.resolve(__dirname, '../../../node_modules')];

(obstacle ? describe.skip : describe)('with a real container as the host', () => {
  let podman;
  beforeAll(() => (podman = createPodman()));
  afterAll(() => podman?.remove());

  test('a pass, a crash, a hang and a snapshot come back as on one machine', async () => {
    const [here, project] = [createProject(FILES), createProject(FILES)];
    const alone = await here.run();

    const copy = path.join(podman.rootfs, 'app');
    fs.cpSync(project.folder, copy, { recursive: true });
    fs.symlinkSync(PACKAGES, path.join(podman.rootfs, 'node_modules'));
    const agent = ['node', '/node_modules/jest-isolated/dist/bin.js', '--isolated-agent', '-w1'];
    const command = podman.commandFor(agent, { mounts: MOUNTS, workdir: '/app' });
    // Without root, podman finds its own processes through this variable.
    const env = { XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR };
    const { child, done } = project.start([`--isolated-host=${command} #box`], { env });
    const notes = path.join(copy, 'notes.jsonl');
    await waitFor(() => fs.existsSync(notes) || child.exitCode !== null);
    const during = podman.containers();
    fs.appendFileSync(notes, '{"text":"seen","pid":0}\n');
    const run = await done;

    expect(run.stderr).toMatch(/Tests: +2 failed, 2 passed, 4 total/);
    expect(run).toMatchObject({
      code: 1,
      statuses: { passes: 'passed', crashes: 'failed', hangs: 'failed', snapshot: 'passed' },
    });
    expect(run.failures.crashes).toMatch(/crashed with SIGSEGV[^]*Host: box/);
    expect(run.failures.hangs).toMatch(/> +9 \| +while \(true\);[^]*Host: box/);
    expect(failureWords(run, 'box', 9)).toEqual(failureWords(alone, 'box', 9));
    expect(project.read(SNAPSHOTS)).toBe(here.read(SNAPSHOTS));
    expect(project.read(SNAPSHOTS)).toContain('"answer": 42');

    // The agent is the container's first process.
    const [inside] = fs.readFileSync(notes, 'utf8').split('\n');
    expect(JSON.parse(inside)).toMatchObject({ folder: '/app', first: `${agent.join('\0')}\0` });
    expect([during, podman.containers()]).toEqual([['running'], []]);
  });
});
