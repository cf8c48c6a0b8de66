import { readFileSync, rmSync, statSync } from 'node:fs';
import { UsageError } from '../options/checks';
import { isPart } from './format';

/**
 * Removes an earlier run's results file, which must not be merged if this run stops on its config.
 * Throws for any other file, such as a test that a missing value has turned into the flag's.
 */
export function removeOldPart(file: string): void {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return;
  if (stats.size > 0 && !isPart(readFileSync(file))) {
    throw new UsageError(
      `--isolated-results-output would overwrite ${file}, which is no results file. Choose another path, or delete that file.`,
    );
  }
  rmSync(file);
}
