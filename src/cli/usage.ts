import { UsageError } from '../options/checks';

export const WRONG_USAGE = 2;

/** Jest sets its exit code in a listener. Called after Jest has run, this has the last word. */
export function insistOn(exitCode: () => typeof process.exitCode): void {
  process.on('exit', () => (process.exitCode = exitCode() ?? process.exitCode));
}

export function complain({ message }: UsageError): void {
  process.stderr.write(`jest-isolated: ${message}\n`);
}

/** Sends whatever Jest, `globalSetup` or a test file prints to stderr. Returns the way to the real stdout. */
export function reserveStdout(): (text: string) => void {
  const print = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return print;
}

/** For a check within Jest, which would print the error with a stack, or report a success. */
export function orExit<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    complain(error);
    return process.exit(WRONG_USAGE);
  }
}
