import { lstatSync, rmSync, truncateSync } from 'node:fs';
import { checkOutput } from '../../shared/options/output-file';
import { isResultsFile } from './format';

/** Removes an earlier run's results file, so that it is not merged by mistake if this run cannot start. */
export function removeOldResults(file: string): void {
  if (!checkOutput(file, '--isolated-results-output', 'results file', isResultsFile)) return;
  // A symlink such as /dev/stdout is truncated and not removed, since this run did not create it.
  if (lstatSync(file).isSymbolicLink()) truncateSync(file);
  else rmSync(file);
}
