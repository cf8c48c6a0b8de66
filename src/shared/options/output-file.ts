import { readFileSync, statSync } from 'node:fs';
import { orRefuse, UsageError } from './checks';

type IsOfKind = (bytes: Buffer) => boolean;

/**
 * Throws if an output flag would overwrite another kind of file, such as a test file that
 * follows a flag with no value. Returns whether the output file exists.
 */
export function checkOutput(file: string, flag: string, kind: string, isOfKind: IsOfKind): boolean {
  const bytes = orRefuse(`Cannot write the ${kind} ${file}`, () =>
    statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file) : undefined,
  );
  if (!bytes) return false;
  if (bytes.length === 0 || isOfKind(bytes)) return true;
  throw new UsageError(
    `${flag} would overwrite ${file}, which is no ${kind}. Choose another path, or delete that file.`,
  );
}
