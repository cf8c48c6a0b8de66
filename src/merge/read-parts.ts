import type { Configs } from '../jest/command-line';
import { isRecord, UsageError } from '../options/checks';
import { findParts } from './find-parts';
import { type Header, isPart, type Line, type Part, VERSION } from './format';
import { backTo, moveLine } from './move-line';
import { findRoot, nameProjects } from './projects';
import { upgradeLines } from './version-1';

const TYPES = new Set<unknown>([
  'file',
  'coverage',
  'untested',
  'changes',
  'end',
] satisfies Line['type'][]);

/** Reads files, and the results files anywhere under folders. Throws for one that is not whole. */
export function readParts(places: readonly string[], here: Configs): Part[] {
  return places.flatMap((place) =>
    findParts(place).map(({ name, bytes }) => parse(name, bytes, here)),
  );
}

function parse(name: string, bytes: Buffer, here: Configs): Part {
  const refuse = (why: string): never => {
    throw new UsageError(`The part ${name} ${why}`);
  };
  if (!isPart(bytes))
    refuse(bytes.length > 0 ? 'is not a file from --isolated-results-output.' : 'is empty.');
  const [first, ...rest] = [...linesOf(bytes)].map((text, place) => {
    try {
      const line: unknown = JSON.parse(text);
      if (isRecord(line) && (place === 0 || TYPES.has(line.type))) return line;
    } catch {
      // Worded below.
    }
    return refuse(`is cut off or damaged at line ${place + 1}.`);
  });
  if (first?.version !== 1 && first?.version !== VERSION)
    refuse(
      `has version ${String(first?.version)}, and this jest-isolated reads versions 1 and ${VERSION}. Upgrade jest-isolated.`,
    );
  if (!isRecord(first?.shard) || !isRecord(first.run)) refuse('is damaged at line 1.');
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
  const end = lines.pop();
  // A shard whose exit code changes at the last moment writes a second end line.
  if (end?.type === 'end' && lines.at(-1)?.type === 'end') lines.pop();
  const ofShard = `Run shard ${header.shard.index}/${header.shard.count} again.`;
  if (end?.type !== 'end')
    return refuse(
      `is cut off: its run never got to its end, or failed for want of a test. ${ofShard}`,
    );
  if (end.lines !== lines.length)
    refuse(`is damaged: it has ${lines.length} records of ${end.lines}.`);
  const files = lines.filter((it) => it.type === 'file');
  if (end.wasInterrupted || files.length < end.planned)
    refuse(
      `is cut off: a signal or --bail stopped its run after ${files.length} of ${end.planned} files. ${ofShard}`,
    );
  return {
    name,
    header,
    rootDir,
    projects: nameProjects(here.configs, rootDir),
    files,
    coverage: lines.filter((it) => it.type === 'coverage'),
    untested: lines.filter((it) => it.type === 'untested'),
    changes: lines.find((it) => it.type === 'changes'),
    end,
  };
}

/** A whole part may be longer than a string can be. */
function* linesOf(bytes: Buffer): Generator<string> {
  for (let start = 0; start < bytes.length;) {
    const end = bytes.indexOf('\n', start) + 1 || bytes.length;
    const text = bytes.toString('utf8', start, end).trim();
    if (text) yield text;
    start = end;
  }
}
