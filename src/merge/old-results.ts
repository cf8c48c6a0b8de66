import { lstatSync, rmSync, truncateSync } from 'node:fs';
import { checkOutput } from '../options/output-file';
import { isResultsFile } from './format';

/** Removes an earlier run's results file, which must not be merged if this run stops on its config. */
export function removeOldResults(file: string): void {
  const output = {
    flag: '--isolated-results-output',
    kind: 'results file',
    isOfKind: isResultsFile,
  };
  if (!checkOutput(file, output)) return;
  // A link, such as /dev/stdout, is only emptied, since it is not this run's to remove.
  if (lstatSync(file).isSymbolicLink()) truncateSync(file);
  else rmSync(file);
}
