import type { Configs } from '../../shared/jest/configs';
import { isRecord, UsageError } from '../../shared/options/checks';
import { isOneOf } from '../../shared/system/lists';
import { findResultsFiles, type FoundFile } from './find-results';
import {
  type EndLine,
  type Header,
  isResultsFile,
  type Line,
  type ShardResults,
  VERSION,
} from './format';
import { backTo, moveLine } from './move-line';
import { findRoot, nameProjects } from './projects';
import { upgradeLines } from './version-1';

const TYPES = new Set<unknown>([
  'digests',
  'file',
  'coverage',
  'untested',
  'changes',
  'end',
] satisfies Line['type'][]);

/** A results file that may be cut off. `lineCount` is the number of lines between its header and its end. */
export type LooseResults = Omit<ShardResults, 'end'> & { end?: EndLine; lineCount: number };

export function readResults(places: readonly string[], here: Configs): ShardResults[] {
  return places.flatMap((place) =>
    findResultsFiles(place).map((it) => asWhole(parse(it, here, false))),
  );
}

export function readLoosely(found: FoundFile, here: Configs): LooseResults {
  const shard = parse(found, here, true);
  if (shard.end) checkCount(shard, shard.end);
  return shard;
}

function asWhole(shard: LooseResults): ShardResults {
  const { name, header, files, end } = shard;
  const ofShard = `Run shard ${header.shard.index}/${header.shard.count} again.`;
  if (!end) refuse(name, `is cut off: its run never got to its end, or found no test. ${ofShard}`);
  checkCount(shard, end);
  if (end.wasInterrupted || files.length < end.planned)
    refuse(
      name,
      `is cut off: a signal or --bail stopped its run after ${files.length} of ${end.planned} files. ${ofShard}`,
    );
  return { ...shard, end };
}

function checkCount({ name, lineCount }: LooseResults, end: EndLine): void {
  if (end.lines !== lineCount)
    refuse(name, `is damaged: it has ${lineCount} records of ${end.lines}.`);
}

function parse({ name, bytes }: FoundFile, here: Configs, mayBeTorn: boolean): LooseResults {
  if (!isResultsFile(bytes))
    refuse(name, bytes.length > 0 ? 'is not a file from --isolated-results-output.' : 'is empty.');
  const [first, ...rest] = [...linesOf(bytes)].flatMap((text, place, all) => {
    try {
      const line: unknown = JSON.parse(text);
      if (isRecord(line) && (place === 0 || TYPES.has(line.type))) return [line];
    } catch {
      if (mayBeTorn && place > 0 && place === all.length - 1) return [];
    }
    return refuse(name, `is cut off or damaged at line ${place + 1}.`);
  });
  if (!first || !isOneOf(first.version, 1, 2, VERSION))
    refuse(
      name,
      `has version ${String(first?.version)}, and this jest-isolated reads versions 1 to ${VERSION}. Upgrade jest-isolated.`,
    );
  if (!isRecord(first.shard) || !isRecord(first.run)) refuse(name, 'is damaged at line 1.');
  const header = first as unknown as Header;
  const stored = rest as unknown as Line[];
  const rootDir = findRoot(
    header,
    stored.filter((it) => it.type === 'file'),
    here,
  );
  const move = backTo(rootDir);
  const lines =
    header.version === 1 ? upgradeLines(stored, move) : stored.map((it) => moveLine(it, move));
  const last = lines.at(-1);
  const end = last?.type === 'end' ? last : undefined;
  // A results file has two `end` lines if the shard's exit code changed at the last moment.
  const endCount = Number(Boolean(end)) + Number(Boolean(end) && lines.at(-2)?.type === 'end');
  return {
    name,
    header,
    rootDir,
    projects: nameProjects(here.configs, rootDir),
    digests: lines.find((it) => it.type === 'digests'),
    files: lines.filter((it) => it.type === 'file'),
    coverage: lines.filter((it) => it.type === 'coverage'),
    untested: lines.filter((it) => it.type === 'untested'),
    changes: lines.find((it) => it.type === 'changes'),
    end,
    lineCount: lines.length - endCount,
  };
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
