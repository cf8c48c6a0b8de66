import { readdirSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { isRecord, UsageError } from '../options/checks';
import { relocate } from '../protocol/relocate';
import {
  backTo,
  type CoverageLine,
  type EndLine,
  type FileLine,
  FORMAT,
  type Header,
  type Line,
  VERSION,
} from './format';

/** One shard's results, with this checkout's paths. */
export interface Part {
  name: string;
  header: Header;
  files: FileLine[];
  coverage: CoverageLine[];
  end: EndLine;
}

const OPENING = `{"format":${JSON.stringify(FORMAT)}`;

/** Reads files, and the results files anywhere under folders. Throws for one that is not whole. */
export function readParts(places: readonly string[], rootDir: string): Part[] {
  return places.flatMap((place) => {
    const stats = statSync(place, { throwIfNoEntry: false });
    if (!stats) throw new UsageError(`Cannot merge ${place}: there is no such file or folder.`);
    if (!stats.isDirectory()) return [parse(place, readFileSync(place), rootDir)];
    const names = readdirSync(place, { recursive: true, encoding: 'utf8' }).map((it) =>
      path.join(place, it),
    );
    // Other reports may lie there too.
    const parts = names.sort().flatMap((name) => {
      const bytes = statSync(name, { throwIfNoEntry: false })?.isFile()
        ? readFileSync(name)
        : undefined;
      return bytes && isPart(bytes) ? [parse(name, bytes, rootDir)] : [];
    });
    if (parts.length > 0) return parts;
    throw new UsageError(`The folder ${place} holds no file from --isolated-results-output.`);
  });
}

function isPart(bytes: Buffer): boolean {
  return bytes
    .toString('utf8', 0, OPENING.length + 3)
    .replace(/^\ufeff/, '')
    .startsWith(OPENING);
}

function parse(name: string, bytes: Buffer, rootDir: string): Part {
  const refuse = (why: string): never => {
    throw new UsageError(`The part ${name} ${why}`);
  };
  if (!isPart(bytes))
    refuse(bytes.length > 0 ? 'is not a file from --isolated-results-output.' : 'is empty.');
  const [first, ...rest] = [...linesOf(bytes)].map((text, place) => {
    try {
      const line: unknown = JSON.parse(text);
      if (isRecord(line)) return line;
    } catch {
      // Worded below.
    }
    return refuse(`is cut off or damaged at line ${place + 1}.`);
  });
  if (first?.version !== VERSION)
    refuse(
      `has version ${String(first?.version)}, and this jest-isolated reads version ${VERSION}. Upgrade jest-isolated.`,
    );
  const header = first as unknown as Header;
  const lines = relocate(rest as unknown as Line[], backTo(rootDir));
  const end = lines.pop();
  const ofShard = `Run shard ${header.shard.index}/${header.shard.count} again.`;
  if (end?.type !== 'end') return refuse(`is cut off: its run never got to its end. ${ofShard}`);
  if (end.lines !== lines.length)
    refuse(`is damaged: it has ${lines.length} records of ${end.lines}.`);
  const files = lines.filter((it) => it.type === 'file');
  if (end.wasInterrupted || files.length < end.planned)
    refuse(
      `is cut off: a signal or --bail stopped its run after ${files.length} of ${end.planned} files. ${ofShard}`,
    );
  return { name, header, files, coverage: lines.filter((it) => it.type === 'coverage'), end };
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
