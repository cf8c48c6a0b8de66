import type { Type } from '@badrap/valita';
import type { Configs } from '../../shared/jest/configs';
import { isRecord, UsageError } from '../../shared/options/checks';
import { tryOr } from '../../shared/system/fallback';
import { isOneOf } from '../../shared/system/lists';
import { findResultsFiles, type FoundFile } from './find-results';
import { type EndLine, HEADER, isResultsFile, LINE, type ShardResults, VERSION } from './format';
import { backTo, moveLine } from './move-line';
import { findRoot, nameProjects } from './projects';
import { LACKS, STAND_INS, upgradeLines } from './version-1';

/** A results file that may be cut off. */
export type LooseResults = Omit<ShardResults, 'end'> & { end?: EndLine };

export function readResults(places: readonly string[], here: Configs): ShardResults[] {
  return places.flatMap((place) =>
    findResultsFiles(place).map((it) => asWhole(readLoosely(it, here, false))),
  );
}

/** Reads a results file of any version. With `mayBeTorn`, a last line that is half written is dropped. */
export function readLoosely(found: FoundFile, here: Configs, mayBeTorn = true): LooseResults {
  const { name } = found;
  const [first = {}, ...rest] = parseLines(found, mayBeTorn);
  if (!isOneOf(first.version, 1, 2, VERSION))
    refuse(
      name,
      `has version ${String(first.version)}, and this jest-isolated reads versions 1 to ${VERSION}. Upgrade jest-isolated.`,
    );
  const isOld = first.version === 1;
  const check = <T>(schema: Type<T>, line: object, number: number): T => {
    const result = schema.try({ ...(isOld && STAND_INS), ...line }, { mode: 'strip' });
    return result.ok
      ? result.value
      : refuse(name, `is damaged at line ${number}: ${result.message}.`);
  };
  const header = check(HEADER, first, 1);
  const stored = rest.map((line, place) => check(LINE, line, place + 2));
  const rootDir = findRoot(header, stored, here);
  const move = backTo(rootDir);
  const lines = isOld ? upgradeLines(stored, move) : stored.map((it) => moveLine(it, move));
  const last = lines.at(-1);
  const end = last?.type === 'end' ? last : undefined;
  // A results file has two `end` lines if the shard's exit code changed at the last moment.
  const count = lines.length - (lines.at(-2)?.type === 'end' ? 2 : 1);
  if (end && end.lines !== count)
    refuse(name, `is damaged: it has ${count} records of ${end.lines}.`);
  return {
    name,
    header,
    lacks: isOld ? LACKS : [],
    rootDir,
    projects: nameProjects(here.configs, rootDir),
    digests: lines.find((it) => it.type === 'digests'),
    files: lines.filter((it) => it.type === 'file'),
    coverage: lines.filter((it) => it.type === 'coverage'),
    untested: lines.filter((it) => it.type === 'untested'),
    changes: lines.find((it) => it.type === 'changes'),
    end,
  };
}

export function isCutOff({ files, end }: LooseResults): boolean {
  return !end || end.wasInterrupted || files.length < end.planned;
}

function asWhole(shard: LooseResults): ShardResults {
  const { name, header, files, end } = shard;
  if (end && !isCutOff(shard)) return { ...shard, end };
  const why = end
    ? `a signal or --bail stopped its run after ${files.length} of ${end.planned} files`
    : 'its run never got to its end, or found no test';
  refuse(name, `is cut off: ${why}. Run shard ${header.shard.index}/${header.shard.count} again.`);
}

function parseLines({ name, bytes }: FoundFile, mayBeTorn: boolean): Record<string, unknown>[] {
  if (!isResultsFile(bytes))
    refuse(name, bytes.length > 0 ? 'is not a file from --isolated-results-output.' : 'is empty.');
  return [...linesOf(bytes)].flatMap((text, place, all) => {
    const line = tryOr(undefined, (): unknown => JSON.parse(text));
    if (isRecord(line)) return [line];
    if (line === undefined && mayBeTorn && place > 0 && place === all.length - 1) return [];
    return refuse(name, `is cut off or damaged at line ${place + 1}.`);
  });
}

function refuse(name: string, why: string): never {
  throw new UsageError(`The results file ${name} ${why}`);
}

/** Splits a results file into lines one at a time, since the whole file may be longer than a string can be. */
function* linesOf(bytes: Buffer): Generator<string> {
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf('\n', start) + 1 || bytes.length;
    const text = bytes.toString('utf8', start, end).trim();
    if (text) yield text;
    start = end;
  }
}
