import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { UsageError } from '../options/checks';
import { isPart } from './format';

export interface FoundPart {
  name: string;
  bytes: Buffer;
}

/** Reads a results file, or those anywhere under a folder. Throws if there is none, or if one cannot be read. */
export function findParts(place: string, verb = 'merge'): FoundPart[] {
  const read = (name: string): FoundPart => ({
    name,
    bytes: orRefuse(`${verb} ${name}`, () => readFileSync(name)),
  });
  if (!existsSync(place))
    throw new UsageError(`Cannot ${verb} ${place}: there is no such file or folder.`);
  if (!statSync(place).isDirectory()) return [read(place)];
  const names = orRefuse(`${verb} ${place}`, () => filesUnder(place, new Set())).sort();
  const parts = names.flatMap((name) => {
    const found = read(name);
    // Other files in the folder are skipped, since other reports may lie there too.
    return isPart(found.bytes) ? found : [];
  });
  if (parts.length > 0) return parts;
  throw new UsageError(`The folder ${place} holds no file from --isolated-results-output.`);
}

/** Lists the files under a folder at any depth. It follows links, but enters each folder only once. */
function filesUnder(name: string, entered: Set<string>): string[] {
  const stats = existsSync(name) ? statSync(name) : undefined;
  if (!stats?.isDirectory()) return stats?.isFile() ? [name] : [];
  const real = realpathSync(name);
  if (entered.has(real)) return [];
  entered.add(real);
  return readdirSync(name).flatMap((it) => filesUnder(path.join(name, it), entered));
}

function orRefuse<T>(action: string, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    throw new UsageError(`Cannot ${action}: ${(error as Error).message}`);
  }
}
