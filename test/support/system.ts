import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { untagged } from './slow';

export const isWindows = process.platform === 'win32';

export const AS_PID_1 = ['unshare', '--map-root-user', '--pid', '--kill-child', '--mount-proc'];

/** Each function says whether this system has a feature that a test may need. */
const FEATURES = {
  /** Windows has Ctrl-C, and can kill. It can send no other signal, and cannot stop a process. */
  signals: () => !isWindows,
  'a POSIX shell': () => !isWindows,
  'socket files': () => !isWindows,
  '/proc': () => process.platform === 'linux',
  "util-linux's script": () => process.platform === 'linux',
  forks: () => process.platform === 'linux' && process.arch === 'x64',
  'the crash handler': () => process.platform === 'linux' && process.arch === 'x64',
  sanitizers: () => process.platform === 'linux' && ['asan', 'ubsan'].every(findLibrary),
  /** Windows allows symbolic links only in its developer mode, and Wine makes none. */
  'symbolic links': () => !isWindows || canLink(),
  /** A process can be started as pid 1, as in a container. */
  'pid namespaces': () =>
    process.platform === 'linux' &&
    spawnSync(AS_PID_1[0], [...AS_PID_1.slice(1), 'true']).status === 0,
  git: () => !isWindows || !spawnSync('git', ['--version']).error,
};

/** Gives the path of one of the compiler's shared libraries, if it is installed. */
export function findLibrary(name) {
  const { stdout } = spawnSync('cc', [`-print-file-name=lib${name}.so`], { encoding: 'utf8' });
  return path.isAbsolute(stdout ?? '') ? stdout.trim() : undefined;
}

function canLink() {
  const link = path.join(fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'link-')), 'link');
  try {
    fs.symlinkSync(__filename, link);
    return fs.lstatSync(link).isSymbolicLink();
  } catch {
    return false;
  }
}

type Feature = keyof typeof FEATURES;

export const has = (...features: Feature[]) => features.every((it) => FEATURES[it]());

/** Gives `test`, or `test.skip` on a system that lacks one of the features. */
export const needs = (...features: Feature[]) => (has(...features) ? test : test.skip);

/** The signal with which a CI system cancels a run. */
export const CANCEL = isWindows ? 'SIGINT' : 'SIGTERM';

/** Leaves out the rows of a table that start with a signal which this system cannot send. */
export const sendable = (rows) =>
  rows.filter((row) => has('signals') || /^SIG(INT|KILL)$/.test([untagged(row)].flat()[0]));

/** Gives the words that run a line in the system's shell. */
export const inShell = (line) =>
  isWindows ? [process.env.ComSpec, '/d', '/s', '/c', `"${line}"`] : ['sh', '-c', line];

/** Quotes a path for the system's shell. */
export const quote = (word) => (isWindows ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`);

/** On Windows, presses Ctrl-C in the console of a process, which must have one of its own. */
export function pressCtrlC(pid) {
  const script = path.join(__dirname, 'press-ctrl-c.cjs');
  const { status, stderr } = spawnSync(process.execPath, [script, String(pid)]);
  if (status !== 0) throw new Error(`Ctrl-C could not be pressed. ${stderr}`);
}
