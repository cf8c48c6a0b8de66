// Jest sets the exit code from a run's results. Every other exit code of Jest's process is set here.
import { intercept } from './patch';

/** Fails the run for a cause that is in no result. The system keeps only a code's lowest byte, so 0 and 256 become 1. */
export function failRun(code = 1): void {
  process.exitCode = code % 256 || 1;
}

/** The exit code that the run has so far. Before Jest has reported, only a cause that is in no result can have set it. */
export function exitCodeSoFar(): number {
  return Number(process.exitCode ?? 0);
}

/** Gives a command its own exit code. To override Jest's exit code, call this function after Jest has run. */
export function forceExitCode(exitCode: () => number | undefined): void {
  // If Jest exits early and its output goes to a file, it calls `process.exit` again in a later `exit` listener.
  intercept(process, 'exit', (exit, self, args) => exit.call(self, exitCode() ?? args[0]));
  process.on('exit', () => (process.exitCode = exitCode() ?? process.exitCode));
}
