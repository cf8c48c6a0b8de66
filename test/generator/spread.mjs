// Chooses how the modes `shards`, `hosts` and `rerun` run a file. Each takes a mode of one machine as its
// `way`, and the model of that way then holds for it.
import { canRun, MODES } from './modes.mjs';

const named = (name) => MODES.find((mode) => mode.name === name);
const WAYS = ['test-fork', 'marked', 'file-fork', 'test', 'marked-fork', 'file'].map(named);

/**
 * Divides a batch's files between ways, as pairs of a mode and its files. The way changes with the
 * `round`, and not with each file, because each way costs several starts of Jest.
 */
export function spreadFiles(files, { spread }, round) {
  const ways = spread === 'rerun' ? [...WAYS, named('unmarked')] : WAYS;
  const first = ways[round % ways.length];
  // A file that a shared worker cannot run can always run in a process of its own.
  const second = named(first.forks ? 'file-fork' : 'file');
  const wayOf = (file) => (canRun(file, first) ? first : second);
  return [...new Set(files.map(wayOf))].map((way) => [
    spreadMode(way, spread, round),
    files.filter((file) => wayOf(file) === way),
  ]);
}

/**
 * Gives a way its number of machines. That number changes in another cycle than the way, so each
 * way meets each number.
 */
function spreadMode(way, spread, round) {
  if (spread === 'shards') {
    const shards = round % 4 < 2 ? 2 : 3;
    return { ...way, way, spread, shards, name: `${way.name} in ${shards} shards` };
  }
  if (spread === 'rerun') {
    const [fromFile, bail] = [round % 2 === 1, round % 3 === 2 ? 1 + (round % 5) : 0];
    const name = `${way.name}, rerun${fromFile ? ' from its results file' : ''}${bail ? ' after --bail' : ''}`;
    return { ...way, way, spread, fromFile, bail, name };
  }
  const hasLocal = round % 5 >= 3;
  const name = `${way.name} on 2 hosts${hasLocal ? ' and local' : ''}`;
  return { ...way, way, spread, hasLocal, name };
}
