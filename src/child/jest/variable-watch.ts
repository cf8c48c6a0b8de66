import { withoutMocks } from '../process/mocks';
import type * as Variables from '../process/variables';

/** Notes what the variables of a function in a sandbox hold. Returns a function that lists those that have changed since. */
export function watchVariables(fn: object, sandbox: typeof globalThis): () => string[] {
  const variables = withoutMocks(() => module.require('../process/variables') as typeof Variables);
  const read = (): Variables.Digests => withoutMocks(() => variables.digestVariables(fn, sandbox));
  const before = read();
  return () => variables.findChanged(before, read());
}
