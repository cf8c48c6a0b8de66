import { UsageError } from '../shared/options/checks';

export const WRONG_USAGE = 2;

/** Redirects stdout to stderr for Jest, `globalSetup` and test files. Returns a function that writes to the real stdout. */
export function reserveStdout(): (text: string) => void {
  const print = process.stdout.write.bind(process.stdout);
  process.stdout.write = process.stderr.write.bind(process.stderr);
  return print;
}

/** Prints a `UsageError` and exits. Left to Jest, that error would be printed with a stack, or the run would exit with 0. */
export function exitFor(error: unknown): never {
  if (!(error instanceof UsageError)) throw error;
  process.stderr.write(`jest-isolated: ${error.message}\n`);
  return process.exit(WRONG_USAGE);
}
