import path from 'node:path';

const HANDLES: Record<string, string> = {
  FSEventWrap: 'file watcher',
  MessagePort: 'worker thread or message port',
  PipeWrap: 'pipe',
  ProcessWrap: 'child process',
  StatWatcher: 'file watcher',
  TCPServerWrap: 'TCP server',
  TCPSocketWrap: 'TCP socket',
  Timeout: 'timer',
  UDPWrap: 'UDP socket',
};

/** The kind of leak for work that has kept a process from exiting. */
export const STUCK = 'work that was stuck, as in the thread pool or in an addon';

/** A job's open handles and running processes. */
export type Leaks = Record<'handles' | 'leakedProcesses', string[]>;

export interface Leak {
  kind: string;
  file: string;
}

export function describeLeaks(
  place: string,
  { handles, leakedProcesses }: Leaks,
): string | undefined {
  const kinds = [
    ...handles.map(nameOf),
    ...leakedProcesses.map((command) => `running process (${command})`),
  ];
  if (kinds.length === 0) return undefined;
  return (
    `Leak in ${place}: ${tally(kinds)}.\n` +
    'It was cut off with the process, and might have failed a test had it gone on. Wait for it or close it, ' +
    'or change the leakTimeout or leaks setting.'
  );
}

/** Pairs each of a worker's open handles with a test file: an earlier file that leaked one of its kind, or else the given file. */
export function updateLeaks(
  earlier: readonly Leak[],
  open: readonly string[],
  file: string,
): Leak[] {
  const unclaimed = [...earlier];
  return open.map((kind) => {
    const index = unclaimed.findIndex((leak) => leak.kind === kind);
    return index === -1 ? { kind, file } : (unclaimed.splice(index, 1)[0] as Leak);
  });
}

export interface KilledWorker {
  files: string[];
  /** The handles that kept the killed worker alive, or `blocked` if its event loop was stuck. */
  leaks: Leak[] | 'blocked';
}

/** Describes all the killed workers of a run, in an order that does not depend on which ended first. */
export function describeWorkerLeaks(workers: readonly KilledWorker[]): string {
  const leaks = workers.flatMap((it) => (it.leaks === 'blocked' ? [] : it.leaks));
  const unexplained = workers.flatMap((it) => {
    if (it.leaks !== 'blocked' && it.leaks.length > 0) return [];
    const names = it.files.map((file) => path.relative(process.cwd(), file)).sort();
    const state = it.leaks === 'blocked' ? 'blocked' : 'held open by work that Node does not list';
    return `  A worker was ${state}, after it had run ${names.join(', ')}`;
  });
  const lines = [...new Set(leaks.map(({ file }) => file))].sort().map((file) => {
    const kinds = leaks.filter((leak) => leak.file === file).map(({ kind }) => nameOf(kind));
    return `  ${path.relative(process.cwd(), file)} left open: ${tally(kinds)}`;
  });
  return [
    'A shared worker did not exit by itself and was killed. The work that it was still doing might have failed a test.',
    ...lines,
    ...unexplained.sort(),
    'Run with --detectOpenHandles to find the line.',
  ].join('\n');
}

function nameOf(kind: string): string {
  return HANDLES[kind] ? `${HANDLES[kind]} (${kind})` : kind;
}

function tally(kinds: string[]): string {
  const counted = [...new Set(kinds)].map((kind) => {
    const count = kinds.filter((other) => other === kind).length;
    return count === 1 ? kind : `${count} × ${kind}`;
  });
  return counted.join(', ');
}
