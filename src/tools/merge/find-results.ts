import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { orRefuse, UsageError } from '../../shared/options/checks';
import { isResultsFile } from './format';

export interface FoundFile {
  name: string;
  bytes: Buffer;
}

/** Reads a results file, or those anywhere under a folder. Throws if there is none, or if one cannot be read. */
export function findResultsFiles(place: string, verb = 'merge'): FoundFile[] {
  const read = (name: string): FoundFile => ({
    name,
    bytes: orRefuse(`Cannot ${verb} ${name}`, () => readFileSync(name)),
  });
  if (!existsSync(place))
    throw new UsageError(`Cannot ${verb} ${place}: there is no such file or folder.`);
  if (!statSync(place).isDirectory()) return [read(place)];
  const names = orRefuse(`Cannot ${verb} ${place}`, () => filesUnder(place, new Set())).sort();
  const shards = names.flatMap((name) => {
    const found = read(name);
    // Anything but a results file is skipped, since the folder may hold other reports too.
    return isResultsFile(found.bytes) ? found : [];
  });
  if (shards.length > 0) return shards;
  throw new UsageError(`The folder ${place} holds no file from --isolated-results-output.`);
}

function filesUnder(name: string, entered: Set<string>): string[] {
  const stats = existsSync(name) ? statSync(name) : undefined;
  if (!stats?.isDirectory()) return stats?.isFile() ? [name] : [];
  const real = realpathSync(name);
  // A volume has a `lost+found` at its top, which only root may read.
  if (entered.has(real) || path.basename(name) === 'lost+found') return [];
  entered.add(real);
  return readdirSync(name).flatMap((it) => filesUnder(path.join(name, it), entered));
}
