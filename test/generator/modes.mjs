// The ways to run a file, and the process that each way gives to each test.
import { canEndProcess, isUnderLateHook } from './model.mjs';

const spawned = [
  { name: 'marked', keepsMarks: true },
  { name: 'file', keepsMarks: true, isolate: 'file' },
  { name: 'test', keepsMarks: true, isolate: 'test' },
];

export const MODES = [
  { name: 'stock', isStock: true },
  { name: 'unmarked' },
  ...spawned,
  ...spawned.map((mode) => ({ ...mode, name: `${mode.name}-fork`, forks: true })),
  // The set-up files draw a random number, so no fork comes after them.
  { name: 'file-early-fork', keepsMarks: true, isolate: 'file', forks: true, isEarly: true },
  // These three modes run each file in one of the modes above, which spread.mjs chooses.
  { name: 'shards', spread: 'shards' },
  { name: 'hosts', spread: 'hosts' },
  { name: 'rerun', spread: 'rerun' },
];

/**
 * Gives the process that a test runs in. Two tests share a process if their keys are equal, though
 * each row of a table may have its own.
 */
export function placeTest(test, mode) {
  const owner = mode.keepsMarks && [...test.blocks, test].findLast(({ mark }) => mark);
  if (owner) {
    const { group, hasFlag } = owner.mark;
    return { key: group ?? owner.id, isFresh: true, isMarked: true, hasFlag };
  }
  if (!mode.isolate) return { key: 'shared' };
  return { key: mode.isolate === 'test' ? test.id : 'file', isFresh: true };
}

export function isSkipped(test, mode) {
  const { hasFlag } = placeTest(test, mode);
  return test.skip === 'always' || test.skip === (hasFlag ? 'with-flag' : 'without-flag');
}

/**
 * Whether a mode can run a file. Stock Jest cannot survive a death, and late work in a shared
 * worker must end within its file.
 */
export function canRun(file, mode) {
  if (mode.isStock && canEndProcess(file)) return false;
  const isShared = (test) => !placeTest(test, mode).isFresh;
  // Outside a fresh process `expectExit` throws, so its test never reaches the wait.
  const isRefused = (test) => test.action.type === 'exit' && isShared(test);
  return !file.tests.some((test) => {
    if (isSkipped(test, mode) || !isShared(test)) return false;
    if (isUnderLateHook(test) && isRefused(test)) return true;
    if (test.action.type !== 'late') return false;
    return test.next ? isRefused(test.next) : !file.usesJsdom;
  });
}

/**
 * Leaves out each mode that would give the same source the same processes as an earlier mode.
 * Shards, hosts and reruns run every file.
 */
export function modesFor(file, modes) {
  const seen = new Set();
  return modes.filter((mode) => {
    if (mode.spread) return true;
    const signature = signatureOf(file, mode);
    return canRun(file, mode) && !seen.has(signature) && seen.add(signature);
  });
}

function signatureOf(file, mode) {
  const places = file.tests.map((test) => placeTest(test, mode));
  const keys = places.map(({ key }) => key);
  return JSON.stringify([
    Boolean(mode.isStock),
    Boolean(mode.keepsMarks && file.hasMarks),
    // A whole file is forked before it loads, and a test after that.
    Boolean(mode.forks && places.some(({ isFresh }) => isFresh)) && [
      mode.isolate === 'file',
      Boolean(mode.isEarly),
    ],
    places.map(({ key, isFresh }, index) => [
      isFresh ? keys.indexOf(key) : key,
      Boolean(file.tests[index].table) && key === file.tests[index].id,
    ]),
  ]);
}
