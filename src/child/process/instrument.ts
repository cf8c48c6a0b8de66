import type { ChildProcess } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { EventEmitter } from 'node:events';
import { constants } from 'node:os';
import path from 'node:path';
import type * as Threads from 'node:worker_threads';
import { jestPath } from '../../shared/jest/packages';
import type { Link } from '../../shared/protocol/events';
import { toPlainError } from '../../shared/protocol/plain';
import { tryOr } from '../../shared/system/fallback';
import { onKill, setBlocking } from '../../shared/system/internals';
import { IS_WINDOWS } from '../../shared/system/platform';
import { hideTrace } from '../../shared/system/variables';
import { captureFrames } from './frames';
import { shieldJestsRequires } from './jests-requires';
import { forwardNodeWarnings } from './node-warnings';
import { reportSocketFiles } from './socket-files';
import { noteSubprocess } from './subprocesses';

const FATAL_ON_WINDOWS = ['SIGINT', 'SIGKILL', 'SIGQUIT', 'SIGTERM'] as const;

/** Makes a child process report what the parent cannot see, and look like one of Jest's workers. */
export function instrumentProcess(link: Link): void {
  process.argv[1] = path.join(path.dirname(jestPath('jest-worker')), 'processChild.js');
  hideTrace(process.env);
  writeOutputAtOnce();
  reportExitCalls(link);
  if (IS_WINDOWS) {
    // The child runs without a control thread where none can start, as under Node's permission model.
    tryOr(undefined, startControlThread);
    reportOwnSignals(link);
  }
  reportSubprocesses(link);
  reportSocketFiles(link);
  forwardNodeWarnings(link);
  shieldJestsRequires();
  process.on('uncaughtExceptionMonitor', (error) => {
    if (process.listenerCount('uncaughtException') > 0) return;
    link.emit({ type: 'uncaught', error: toPlainError(error) });
  });
}

/** Makes stdout and stderr block, since output that Node has queued is lost in a crash and grows without end in a loop. */
function writeOutputAtOnce(): void {
  for (const stream of [process.stdout, process.stderr]) {
    setBlocking(stream, true);
    // Write errors are ignored, so that a test that closes stdout or stderr does not crash its process.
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

/** Reports to the parent each fatal signal that this process sends itself on Windows, where it would show only as exit code 1. */
function reportOwnSignals(link: Link): void {
  const { pid } = process;
  onKill((target, number) => {
    const signal = FATAL_ON_WINDOWS.find((name) => constants.signals[name] === number);
    if (signal && [0, pid].includes(Number(target))) link.emit({ type: 'own-signal', signal });
  });
}

/** Reports each subprocess's pid to the parent, so that the parent can still find a detached one after this process has died. */
function reportSubprocesses(link: Link): void {
  type Spawnable = ChildProcess & { spawn(options: unknown): unknown };
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the original.
  const { on } = EventEmitter.prototype;
  subscribe('child_process', (message) => {
    const child = (message as { process: Spawnable }).process;
    child.spawn = (options): unknown => {
      Reflect.deleteProperty(child, 'spawn');
      const outcome = child.spawn(options);
      const { pid } = child;
      if (pid !== undefined) {
        const report = (running: boolean): void => {
          noteSubprocess(child, running);
          link.emit({ type: 'subprocess', pid, running });
        };
        report(true);
        on.call(child, 'exit', () => report(false));
      }
      return outcome;
    };
  });
}

/** Starts the control thread on Windows. Without that thread, a hang shows no line and a signal reaches no handler. */
function startControlThread(): void {
  const { Worker } = module.require('node:worker_threads') as typeof Threads;
  const options = { execArgv: [], env: {}, stdout: true, stderr: true };
  new Worker(require.resolve('./control-thread-main'), options)
    .on('message', (signal: NodeJS.Signals) => process.emit(signal, signal))
    .on('error', () => {})
    .unref();
}
