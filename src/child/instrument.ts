import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import path from 'node:path';
import { jestPath } from '../jest/packages';
import type { Link } from '../protocol/events';
import { captureFrames } from './frames';

/** Makes a child process report what the parent cannot see, and look like one of Jest's workers. */
export function instrumentProcess(link: Link): void {
  process.argv[1] = path.join(path.dirname(jestPath('jest-worker')), 'processChild.js');
  // `fork` hands these flags on to a test's own subprocesses.
  process.execArgv = process.execArgv.filter((flag) => flag !== '--trace-sigint');
  writeOutputAtOnce();
  reportExitCalls(link);
  reportDetachedProcesses(link);
}

/** Output that Node has queued is lost in a crash, and has no bound in a loop. */
function writeOutputAtOnce(): void {
  for (const stream of [process.stdout, process.stderr]) {
    (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
    // A test that closes the descriptor loses its output, not its process.
    stream.on('error', () => {});
  }
}

function reportExitCalls(link: Link): void {
  const realExit = process.exit.bind(process);
  process.exit = function exit(...code): never {
    link.emit({ type: 'exit-call', frames: captureFrames() });
    return realExit(...code);
  };
}

/** A detached subprocess leaves this process group, and nothing links it to us once we are dead. */
function reportDetachedProcesses(link: Link): void {
  type Spawnable = ChildProcess & { spawn(options: { detached?: boolean }): unknown };
  subscribe('child_process', (message) => {
    const child = (message as { process: Spawnable }).process;
    child.spawn = (options): unknown => {
      Reflect.deleteProperty(child, 'spawn');
      const outcome = child.spawn(options);
      const { pid } = child;
      if (options.detached && pid !== undefined) {
        link.emit({ type: 'detached', pid, running: true });
        child.once('exit', () => link.emit({ type: 'detached', pid, running: false }));
      }
      return outcome;
    };
  });
}
