import { copyOf, hostIn } from '../../support/hosts';
import { createProject, KIT } from '../../support/project';
import { each, slow } from '../../support/slow';

const LOSES_HOST = `${KIT}
  const loseHost = () => {
    if (process.env.JEST_ISOLATED_HOST !== 'one') return;
    process.kill(+process.env.AGENT, 'SIGKILL');
    for (;;);
  };`;

/**
 * An environment that loses the host after circus has reported the first test, and before it begins
 * the second.
 */
const BETWEEN_TESTS = `module.exports = class extends require(${JSON.stringify(require.resolve('jest-environment-node', { paths: [process.env.TEST_PROJECTS] }))}).TestEnvironment {
  async handleTestEvent({ name, describeBlock }) {
    if (name !== 'run_describe_start' || describeBlock.name !== 'rest') return;
    await new Promise((resolve) => setTimeout(resolve, 500));
    this.global.loseHost();
  }
};`;

each(test, [
  [
    'between two tests',
    `globalThis.loseHost = loseHost;
    describe('first', () => { test('ended', () => {}); });
    afterAll(() => { if (process.env.JEST_ISOLATED_HOST === 'one') throw new Error('never heard'); });
    describe('rest', () => { test('moves', () => {}); });`,
    { 'first ended': 'passed', 'rest moves': 'passed' },
    { testEnvironment: './environment.js' },
  ],
  slow([
    'while its worker is idle',
    "test('ended', () => { setTimeout(loseHost, 1000); });",
    { ended: 'passed' },
    {},
  ]),
])(
  'a host that is lost %s fails its file, and each test still has one result',
  async (_name, body, statuses, config) => {
    const project = createProject(
      { 'a.test.js': `${LOSES_HOST} ${body}`, 'environment.js': BETWEEN_TESTS },
      { config, settings: { leakTimeout: '60s' } },
    );
    const run = await project.run([hostIn(copyOf(project), 'one'), hostIn(copyOf(project), 'two')]);

    expect([run.code, run.json.success, run.statuses]).toEqual([1, false, statuses]);
    expect(run.files[0].message).toMatch(
      /The host was lost[^]*an afterAll hook or unawaited work might still have failed/,
    );
  },
);
