import { withoutMocks } from '../process/mocks';
import type * as Variables from '../process/variables';

export interface VariableWatch extends Omit<Variables.Reading, 'digests'> {
  /** Lists the paths of the variables that have changed since the watch began. */
  findChanged(): string[];
}

/** Notes what the variables of a function in a sandbox hold. */
export function watchVariables(fn: object, sandbox: typeof globalThis): VariableWatch {
  const variables = withoutMocks(() => module.require('../process/variables') as typeof Variables);
  const read = (): Variables.Reading => withoutMocks(() => variables.readVariables(fn, sandbox));
  const { digests, ...facts } = read();
  const findChanged = (): string[] =>
    [...read().digests].flatMap(([path, it]) => (it === digests.get(path) ? [] : path));
  return { ...facts, findChanged };
}
