import IsolatedRunner from '../runner';
import type { Invocation } from '../schedule/context';

/** How the command line takes over a run. Jest makes the runner, so there is no other way to hand it over. */
export const takeover: { perform?: (invocation: Invocation) => Promise<void> } = {};

/** The runner of `bisect`, `fuzz`, `audit` and `replay`. */
export default class SearchRunner extends IsolatedRunner {
  protected override start(invocation: Invocation): Promise<void> {
    return Promise.resolve(takeover.perform?.(invocation));
  }
}
