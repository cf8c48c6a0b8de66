import type { UsageError } from '../options/checks';

export const WRONG_USAGE = 2;

export function complain({ message }: UsageError): void {
  process.stderr.write(`jest-isolated: ${message}\n`);
}
