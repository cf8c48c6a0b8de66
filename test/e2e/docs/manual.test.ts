// Follows the README and Getting started as a reader would: the same files, the same commands.
import path from 'node:path';
import { readJunit } from '../../support/junit';
import { blocksOf, examplesOf, expectToShow } from '../../support/manual';
import { createProject } from '../../support/project';
import { needs } from '../../support/system';

const GUIDE = 'docs/getting-started.md';
const FOR_TYPESCRIPT = /\.ts$|^jest\.config\.js$|^tsconfig\.json$/;

/** The pages show the quotes, the ticks and the signals of a POSIX system. */
const testOnPosix = needs('a POSIX shell');

/** Each `console` block of a page, as its command and the output below that. */
const sessionsOf = (page) =>
  blocksOf(page, 'console').map((block) => /^\$ (.*)\n([^]*)$/.exec(block).slice(1));

/** Runs a command among these files, with Jest's default config unless the files have another. */
async function follow(files, command, shown) {
  const project = createProject({ ...Object.fromEntries(files), 'package.json': '{}' });
  const cache = path.join(process.env.TEST_PROJECTS, 'cache');
  const run = await project.paste(`${command} --cacheDirectory='${cache}' --no-watchman`);

  expectToShow(run.stderr, shown);
  expect(run.code).toBe(/^FAIL|\d failed/m.test(shown) ? 1 : 0);
  return project;
}

testOnPosix.each(sessionsOf('README.md'))(
  'the README shows the output of %s',
  async (...session) => {
    await follow(examplesOf('README.md'), ...session);
  },
);

testOnPosix.each(sessionsOf(GUIDE))(
  'the guide shows the output of %s [slow]',
  async (command, shown) => {
    const isTypeScript = /\.ts\b/.test(command);
    const files = examplesOf(GUIDE).filter(([name]) => FOR_TYPESCRIPT.test(name) === isTypeScript);
    const project = await follow(files, command, shown);

    if (!command.includes('jest-junit')) return;
    expect(Object.values(readJunit(project.read('junit.xml')))).toEqual([
      null,
      expect.stringContaining('Process exited with code 1'),
    ]);
  },
);

test('the guide has a command for each of its steps', () => {
  expect(sessionsOf(GUIDE).map(([command]) => command)).toEqual(
    [/\.js$/, /--isolated$/, /--no-isolation/, /\.ts$/, /jest-junit$/].map((step) =>
      expect.stringMatching(step),
    ),
  );
});
