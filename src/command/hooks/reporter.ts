import { type Changes, Run } from '../../run/run';

/** Jest calls this function with `new`, and gets the tool's reporter. */
export default function Reporter(_config: unknown, _options: unknown, changes: Changes): unknown {
  return Run.ofCommand?.tool.makeReporter?.(changes);
}
