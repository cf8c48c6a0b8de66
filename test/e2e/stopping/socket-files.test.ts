import { createProject, KIT } from '../../support/project';
import { needs } from '../../support/system';

const LISTEN = `${KIT} const fs = require('fs');
  const listen = (name) => new Promise((resolve, reject) => {
    const server = require('net').createServer().on('error', reject).listen(name, () => resolve(server));
  });`;

needs('socket files')(
  "a socket's file from the first load does not stop a group from listening [slow]",
  async () => {
    const project = createProject({
      'a.test.js': `${LISTEN} const listening = listen('app.sock');
      afterAll(async () => (await listening).close());
      test('listens', isolated(async () => expect((await listening).listening).toBe(true)));`,
    });

    expect((await project.run(['-w1'])).statuses).toEqual({ listens: 'passed' });
    expect(project.has('app.sock')).toBe(false);
  },
);

needs('socket files')("a socket's file is removed after a crash", async () => {
  const run = await createProject({
    'a.test.js': `/** @jest-isolated */ ${LISTEN}
      test('crashes', async () => { await listen('app.sock'); segfault(); });
      test('listens', async () => { (await listen('app.sock')).close(); });`,
  }).run(['-w1']);

  expect(run.statuses).toEqual({ crashes: 'failed', listens: 'passed' });
});

needs('socket files')("a file that has replaced a socket's file is never removed", async () => {
  const project = createProject({
    'a.test.js': `${LISTEN} test('replaces', isolated(async () => {
      for (const name of ['file', 'link', 'socket', 'other']) await listen(name);
      fs.renameSync('link', 'moved');
      fs.symlinkSync('moved', 'link');
      fs.rmSync('file');
      fs.writeFileSync('file', 'mine');
      fs.renameSync('other', 'socket');
      segfault();
    }));`,
  });
  await project.run();

  expect(['file', 'link', 'moved', 'socket'].filter(project.has)).toHaveLength(4);
});
