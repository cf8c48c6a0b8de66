// This is the entry file of the host program, which is all that ssh runs on a host. It checks and locks the folder,
// updates the copy, installs packages and starts the agent, and it ends all that when the connection closes. The build
// bundles it with all that it imports, since it is sent as text.
import { on } from 'node:events';
import { existsSync, mkdirSync, realpathSync, statSync, writeSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import {
  type CopyPlan,
  type FromProgram,
  RECORD,
  type ToProgram,
} from '../../execute/hosts/ssh/messages';
import { Wire } from '../../execute/hosts/wire';
import { tryOr } from '../../shared/system/fallback';
import { setBlocking } from '../../shared/system/internals';
import { isWithin } from '../../shared/system/paths';
import { Children } from './children';
import { install } from './install';
import { HEARTBEAT, Lock } from './lock';
import { findAgent, runAgent } from './start-agent';
import { inTheWay, survey } from './survey';
import { Update } from './update';

// Stdout must not block, or a stalled connection would stop the heartbeat timer and make the copy's lock look abandoned.
setBlocking(process.stdout, false);

const wire = new Wire<ToProgram, FromProgram>(process.stdin, process.stdout);
const messages = on(wire, 'message');
const cleanUps: (() => void)[] = [];
let lock: Lock | undefined;
let beatAt = 0;

process.on('exit', () => {
  // Cleaning up fails if the copy's folder is gone. The next run copes with anything that is left behind.
  for (const cleanUp of cleanUps.reverse()) tryOr(undefined, cleanUp);
});
for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(signal, leave);
process.stdin.on('end', leave).on('error', leave).resume();
wire.on('broken', leave);
serve().catch(({ message }: Error) => {
  wire.send({ type: 'failure', message });
  process.stdout.write('', leave);
});

async function serve(): Promise<void> {
  const first = await nextMessage();
  if (first.type !== 'plan') throw new Error(`it was sent "${first.type}" in place of a plan`);
  const { plan } = first;
  const root = path.resolve(plan.folder);
  wire.watch(plan.limit);
  const children = new Children(plan.reaper);
  // The subprocesses are killed first, so that none writes to the copy after its file list is saved and it is unlocked.
  process.prependListener('exit', () => children.killAll());
  if (!isOriginal(root, plan)) await prepare(root, plan, children);
  const agent = findAgent(root, plan);
  wire.send({ type: 'prepared' });
  await nextMessage();
  wire.detach();
  process.stdin.off('end', leave);
  process.exit(await runAgent(agent, children, () => lock?.confirm()));
}

async function prepare(root: string, plan: CopyPlan, children: Children): Promise<void> {
  const isCopy = (): boolean => existsSync(path.join(root, RECORD));
  // The project is never copied into the home folder, where a file such as .npmrc would affect the whole account.
  if (!isCopy() && holdsHome(root))
    throw new Error(`${root} is or holds its home folder. Give the host a folder of its own`);
  try {
    // A folder that is not yet a copy is checked before it is locked, so that a refused folder is left untouched.
    if (!isCopy()) survey(root, plan.files, heartbeat);
  } catch (error) {
    // A folder that looked unusable is accepted if another host of this run, on a shared disk, has just made it a copy.
    if (!isCopy()) throw error;
  }
  mkdirSync(path.dirname(root), { recursive: true });
  mkdirSync(root, { recursive: true, mode: (plan.folderModes['.'] ?? 0) | 0o700 });
  const held = (lock = new Lock(root, plan.run, () => {
    writeSync(2, `Another run has taken ${root} over.\n`);
    leave();
  }));
  cleanUps.push(() => held.release());
  await held.take(heartbeat);

  const found = survey(root, plan.files, heartbeat);
  if (found.leftovers.length > 0) await checkLeftovers(root, found.leftovers);
  const update = new Update(root, plan, found, held.scratchFile);
  // The copy's file list is saved only while the lock is held, since otherwise another run may have changed the files.
  cleanUps.push(() => held.confirm() && update.save());
  wire.send({ type: 'wanted', files: found.wanted });
  for (let next = await nextMessage(); next.type === 'pieces'; next = await nextMessage()) {
    for (const piece of next.pieces) update.write(piece);
    heartbeat();
  }
  update.save();
  if (await install(root, plan, children)) update.save();
  held.share();
}

/**
 * Refuses a copy that still has a file which the project has deleted, since a test that reads that file would wrongly
 * pass. A leftover file is allowed if the project still has it and merely does not send it.
 */
async function checkLeftovers(root: string, names: string[]): Promise<void> {
  wire.send({ type: 'leftovers', names });
  const answer = await nextMessage();
  if (answer.type !== 'deleted') throw new Error(`it was sent "${answer.type}" out of turn`);
  if (answer.names.length > 0) throw inTheWay(root, answer.names);
}

async function nextMessage(): Promise<ToProgram> {
  const [message] = (await messages.next()).value as [ToProgram];
  lock?.confirm();
  return message;
}

/** Sends heartbeats to Jest's process and to the copy's lock during synchronous work, when no timer can fire. */
function heartbeat(): void {
  if (performance.now() - beatAt < HEARTBEAT) return;
  beatAt = performance.now();
  wire.send({ type: 'working' });
  lock?.beat();
}

function isOriginal(root: string, { original }: CopyPlan): boolean {
  const stats = statSync(root, { throwIfNoEntry: false });
  return stats?.ino === original.ino && stats.ctimeMs === original.ctimeMs;
}

function holdsHome(root: string): boolean {
  return (
    [root, homedir()].every(existsSync) && isWithin(realpathSync(root), realpathSync(homedir()))
  );
}

function leave(): never {
  return process.exit(1);
}
