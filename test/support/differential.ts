import fs from 'node:fs';
import path from 'node:path';
import { nonEmpty } from './non-empty';
import { createProject } from './project';
import { slow } from './slow';

const UNMARKED = `exports.isolated = (...args) => typeof args.at(-1) === 'function' ? args.at(-1) : (body) => body;`;

/** Stands in for the package under stock Jest, where a mark is only its body. */
export const STAND_IN = {
  'node_modules/jest-isolated/package.json': '{ "exports": "./index.js" }',
  'node_modules/jest-isolated/index.js': UNMARKED,
  '__mocks__/jest-isolated.js': UNMARKED,
};

const ALL_MODES = [[], ['--isolated'], ['--isolated=describe'], ['--isolated=file']];

/** A table for `each`, with the flags of one mode in each row. The rows with a flag are slow. */
export const EACH_MODE = ALL_MODES.map((mode) => (mode.length > 0 ? slow([mode]) : [mode]));

/** Stock Jest's results by fixture, so that tests of one fixture in several modes share one stock run. */
const stockResults = new Map();

/**
 * Runs a fixture under stock Jest and then under the plugin, in each mode, and expects the same
 * results, failure text, logs, files and coverage. Each step is a command line, run in turn, and may
 * start with files to write first. Returns what stock Jest gave at each step.
 */
export async function expectParity(files, options = {}) {
  const {
    config = {},
    steps = [[]],
    modes = ALL_MODES,
    name,
    env,
    nodeFlags,
  } = options as never as Record<string, never>;

  async function observe(mode?: string[]) {
    const reporters = ['default', '<rootDir>/logs.cjs'];
    const project = createProject(
      { ...files, 'logs.cjs': LOG_REPORTER },
      { config: { reporters, ...config }, name },
    );
    if (!mode) project.write(STAND_IN);
    const seen = [];
    for (const step of steps as unknown[][]) {
      const args = step.filter((word) => typeof word === 'string');
      for (const edit of step.filter((word) => typeof word === 'object')) project.write(edit);
      fs.rmSync(project.file('logs.out'), { force: true });
      // In band, stock Jest can report values that would not survive the trip from its workers.
      const run = mode
        ? await project.run([...mode, ...args], { env, nodeFlags })
        : await project.run(['-i', ...args], { env, nodeFlags, program: 'jest' });
      seen.push(summarize(run, project));
    }
    return seen;
  }

  const fixture = JSON.stringify([files, config, steps, name, env, nodeFlags]);
  if (!stockResults.has(fixture)) stockResults.set(fixture, observe());
  const stock = await stockResults.get(fixture);
  for (const mode of nonEmpty(modes))
    expect({ mode, steps: await observe(mode) }).toEqual({ mode, steps: stock });
  return stock;
}

const LOG_REPORTER = `module.exports = class {
  logs = [];
  onTestFileResult({ path }, { console }) {
    // Raw output, which has no origin, is a known difference.
    this.logs.push([path, (console ?? []).filter((it) => it.origin).map(({ type, message, origin }) => [type, message, origin.split('\\n')[0]])]);
  }
  onRunComplete() {
    require('fs').writeFileSync(__dirname + '/logs.out', JSON.stringify(this.logs.sort()));
  }
};`;

export function summarize(run, project) {
  const counts = Object.entries(run.json ?? {}).filter(([key]) => /^num|success/.test(key));
  const { uncheckedKeysByFile = [], ...snapshot } = run.json?.snapshot ?? {};
  const summary = {
    code: run.code,
    counts: Object.fromEntries(counts),
    snapshot: { ...snapshot, obsolete: uncheckedKeysByFile.map(({ keys }) => keys).sort() },
    files: run.files.map(({ name, status, message, assertionResults }) => ({
      name,
      status,
      message: withoutToolFrames(message),
      tests: assertionResults.map(summarizeTest),
    })),
    logs: project.has('logs.out') ? JSON.parse(project.read('logs.out')) : null,
    // `--listTests` gives an array, in the output file or, before Jest 30, on stdout.
    listed: [run.json, run.stdout.startsWith('[') && JSON.parse(run.stdout)]
      .find(Array.isArray)
      ?.sort(),
    thresholds: run.stderr.split('\n').filter((line) => line.includes('threshold')),
    disk: readDisk(project.folder),
    coverage: summarizeCoverage(run.json?.coverageMap ?? {}),
  };
  const root = JSON.stringify(project.folder).slice(1, -1);
  return JSON.parse(
    JSON.stringify(summary).replaceAll(`${root}\\\\`, '<root>/').replaceAll(root, '<root>'),
  );
}

function summarizeTest(test) {
  const withoutTimes = { ...test, duration: undefined, startAt: undefined };
  return {
    ...withoutTimes,
    failureMessages: test.failureMessages.map(withoutOuterFrames),
    retryReasons: test.retryReasons?.map(withoutOuterFrames),
    failureDetails: test.failureDetails.length,
  };
}

/**
 * Removes the frames of Jest and Node from a stack, since they depend on which process has run the
 * test.
 */
function withoutOuterFrames(stack) {
  return stack.replace(/\n +at .*(node_modules|node:|<anonymous>\)).*/g, '');
}

/**
 * Removes two known differences from stock Jest: the runner's frames for an empty file, and the
 * frames inside Babel.
 */
function withoutToolFrames(message) {
  return message
    .replace(/(must contain at least one test\.)[^]*/, '$1')
    .replace(/\n +at .*node_modules[\\/](@babel|gensync).*/g, '');
}

function readDisk(folder) {
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const watched = names.filter((name) => /\.snap$|\.test\.\w+$/.test(name));
  return Object.fromEntries(
    watched.map((name) => [
      name.replaceAll(path.sep, '/'),
      fs.readFileSync(path.join(folder, name), 'utf8'),
    ]),
  );
}

/**
 * Lists the code that was never reached. Hit counts are left out, since each process loads the file
 * again.
 */
function summarizeCoverage(map) {
  const missed = (places, hits) =>
    Object.keys(hits)
      .flatMap((key) =>
        [hits[key]]
          .flat()
          .map((count, branch) => (count ? null : [places[key].loc ?? places[key], branch])),
      )
      .filter(Boolean);
  return Object.fromEntries(
    Object.entries(map).map(([file, it]: [string, never]) => {
      const { s, f, b, statementMap, fnMap, branchMap } = it;
      return [
        file,
        {
          statements: missed(statementMap, s),
          functions: missed(fnMap, f),
          branches: missed(branchMap, b),
        },
      ];
    }),
  );
}
