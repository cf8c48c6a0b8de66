import { createProject, texts } from '../../support/project';

const noting = (text) => `module.exports = () => require('./kit.cjs').note('${text}');`;

function createRefused(teardown) {
  return createProject(
    { 'a.test.js': "test('t', () => {});", 'up.js': noting('up'), 'down.js': teardown },
    {
      config: {
        runner: 'jest-isolated/runner',
        globalSetup: './up.js',
        globalTeardown: './down.js',
      },
      settings: { bogus: 1 },
    },
  );
}

test('a run that the runner refuses still runs globalTeardown, once', async () => {
  const run = await createRefused(noting('down')).run([], { program: 'jest' });

  expect(run.stderr).toContain('Unknown setting "bogus"');
  expect([run.code, texts(run)]).toEqual([1, ['up', 'down']]);
});

test("an error in globalTeardown does not hide the runner's refusal", async () => {
  const teardown = "module.exports = () => { throw new Error('No server'); };";
  const run = await createRefused(teardown).run([], { program: 'jest' });

  expect(run.stderr).toMatch(/globalTeardown failed: .*No server[^]*Unknown setting "bogus"/);
  expect(run.code).toBe(1);
});
