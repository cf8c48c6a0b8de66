import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fill } from './folders';
import { cacheHasteMap } from './haste-map';
import { inShell, isWindows, pressCtrlC, quote } from './system';

const root = process.env.TEST_PROJECTS;
const resolve = createRequire(path.join(root, 'index.js')).resolve;
const packageFile = (name, file) => path.join(path.dirname(resolve(`${name}/package.json`)), file);

export const node = process.env.TEST_NODE ?? process.execPath;
export const packageFolder = packageFile('jest-isolated', '');
export const jestVersion = JSON.parse(
  fs.readFileSync(packageFile('jest', 'package.json'), 'utf8'),
).version;
export const hasRunnerOptions = /^30\.[5-9]|^30\.\d\d/.test(jestVersion);

const programs = {
  'jest-isolated': packageFile('jest-isolated', 'dist/bin.js'),
  jest: packageFile('jest', 'bin/jest.js'),
};

/**
 * The imports that start most test files of the projects. They have no line break, so they move no
 * line number.
 */
export const KIT =
  "const { isolated, once } = require('jest-isolated'); " +
  "const { note, count, until, segfault, sleep, startIdle } = require('./kit.cjs');";

/** Options for a run that turn the caches and shortcuts on, for the tests of those features. */
export const FAST = { env: { JEST_ISOLATED_FAST: '1' } };

/** Whether every project starts its processes by forking. */
export const forks = process.env.TEST_START === 'fork';

/**
 * Keeps only the variables that Node and the system need, so that no run depends on the
 * developer's.
 */
function cleanEnvironment() {
  const kept =
    /^(PATH|HOME|TMPDIR|TEMP|TMP|SystemRoot|ComSpec|PATHEXT|USERPROFILE|LOCALAPPDATA|JEST_ISOLATED_FAST)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => kept.test(name)));
  // On Windows, Jest colours a code frame even for a pipe.
  return isWindows ? { ...env, NO_COLOR: '1' } : env;
}

/**
 * Writes a small Jest project to disk. `config` adds to its Jest config, and `settings` are the
 * plugin's.
 */
export function createProject(files, { config = {}, settings = undefined, name = 'p' } = {}) {
  const folder = fs.mkdtempSync(path.join(root, `${name}-`));
  const file = (relative) => path.join(folder, relative);
  const read = (relative) => fs.readFileSync(file(relative), 'utf8');

  const write = (more) => void fill(folder, more);

  const notes = () => notesIn(folder);

  function start(args = [], options: Record<string, never> | object = {}) {
    const {
      program = 'jest-isolated',
      env = {},
      nodeFlags = [],
      shell,
      line,
      cwd = '.',
    } = options as never;
    for (const stale of ['notes.jsonl', 'results.out']) fs.rmSync(file(stale), { force: true });
    const [command, ...words] = line
      ? inShell(line)
      : [...(shell ?? []), node, ...nodeFlags, programs[program] ?? program, ...args];
    const child = spawn(command, words, {
      cwd: file(cwd),
      windowsVerbatimArguments: Boolean(line),
      // The run gets a console of its own, in which Ctrl-C reaches no other process.
      windowsHide: true,
      env: { ...cleanEnvironment(), ...(env as object) },
      stdio: [args.includes('--watchAll') ? 'pipe' : 'ignore', 'pipe', 'pipe'],
    });
    const signalOf = isWindows ? useCtrlC(child) : () => null;
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const done = new Promise((settle) => child.on('close', (...end) => settle(end))).then(
      ([code, signal]: never) => ({
        code,
        signal: signal ?? signalOf(code),
        ...output,
        ...digest(),
        notes: notes(),
      }),
    );
    return { child, output, done };
  }

  function digest() {
    const json = fs.existsSync(file('results.out')) ? JSON.parse(read('results.out')) : undefined;
    const files = (json?.testResults ?? []).toSorted((a, b) => (a.name < b.name ? -1 : 1));
    return { json, ...resultsOf(files) };
  }

  /**
   * Adds the arguments for a JSON results file, and for two workers unless `args` chooses a number.
   */
  function withResults(args) {
    const workers = args.some((arg) => /^(-i|-w|--runInBand|--maxWorkers)/.test(arg))
      ? []
      : ['-w2'];
    return ['--json', '--outputFile=results.out', ...workers, ...args];
  }

  async function run(args = [], options = {}) {
    // A real installation may have another version of Jest, whose runs start with no Haste map.
    if (!process.env.TEST_INSTALLATION) await cacheHasteMap(folder, cacheDirectory);
    return start(withResults(args), options).done;
  }

  const cacheDirectory = path.join(root, 'cache');
  const jest = { cacheDirectory, transform: {}, watchman: false, ...config };
  write({
    'package.json': JSON.stringify({
      jest,
      'jest-isolated': forks ? { start: 'fork', ...settings } : settings,
    }),
    'kit.cjs': fs.readFileSync(path.join(__dirname, 'kit.cjs')),
    ...files,
  });

  return {
    folder,
    file,
    read,
    write,
    notes,
    has: (relative) => fs.existsSync(file(relative)),
    /** Runs the command with exactly these arguments. */
    command: (args, options = {}) => start(args, options).done,
    spawn: start,
    /** Runs the command, and reads Jest's JSON results. */
    run,
    start: (args = [], options = {}) => start(withResults(args), options),
    /** Runs the last `npx jest-isolated` command in some text, through a shell. */
    paste: (text) => {
      const [, words] = [...text.matchAll(/npx jest-isolated (.*)/g)].at(-1);
      return start([], { line: `${quote(node)} ${quote(programs['jest-isolated'])} ${words}` })
        .done;
    },
    waitForNote: (text) => waitFor(() => notes().find((note) => note.text === text)),
  };
}

/** Reads what the tests in a folder have passed to `note`, oldest first. */
export function notesIn(folder) {
  const file = path.join(folder, 'notes.jsonl');
  if (!fs.existsSync(file)) return [];
  const lines = fs.readFileSync(file, 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}

/** Gives the tests of some files in Jest's JSON results, as a list and by their full names. */
export function resultsOf(files) {
  const all = files.flatMap((it) => it.assertionResults);
  return {
    files,
    all,
    statuses: Object.fromEntries(all.map((it) => [it.fullName, it.status])),
    failures: Object.fromEntries(all.map((it) => [it.fullName, it.failureMessages.join('\n')])),
  };
}

/**
 * Makes a child's `kill('SIGINT')` press Ctrl-C. Returns a function that gives 'SIGINT' for an exit
 * code that Ctrl-C has caused.
 */
function useCtrlC(child) {
  const kill = child.kill.bind(child);
  let isPressed = false;
  child.kill = (signal) =>
    signal === 'SIGINT' ? ((isPressed = true), pressCtrlC(child.pid)) : kill(signal);
  return (code) => (isPressed && [130, 0xc000013a].includes(code) ? 'SIGINT' : null);
}

export async function waitFor(check) {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(20)) {
    const found = check();
    if (found) return found;
  }
  throw new Error(`Still not true after a minute: ${check}`);
}

export const texts = (run) => run.notes.map(({ text }) => text);

export const noteOf = (run, text) => run.notes.find((note) => note.text === text);

/**
 * Gives the texts of a run's notes, gathered by process. The lists are sorted, since processes
 * race.
 */
export function byProcess(run) {
  const processes = new Map();
  for (const { pid, text } of run.notes) processes.set(pid, [...(processes.get(pid) ?? []), text]);
  return [...processes.values()].sort();
}

export const occurrences = (text, part) => text.split(part).length - 1;

/**
 * Whether a process runs. A zombie counts as dead, since it stays listed where nothing reaps
 * orphans, as in a container.
 */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return (
      process.platform !== 'linux' || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))
    );
  } catch {
    return false;
  }
}
