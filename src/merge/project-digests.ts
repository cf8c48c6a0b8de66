// Shards are one run only if they have seen the same project. Each lists its files' digests before it starts, and a merge
// compares those lists with each other and with its own checkout. A file that only one side has is no difference.
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { gatherHostSettings } from '../hosts/host-settings';
import { filesToCompare, listProject } from '../hosts/project-files';
import { findRoot } from '../hosts/root';
import type { Configs } from '../jest/command-line';
import { writtenBy } from '../jest/outputs';
import { UsageError } from '../options/checks';
import { readFlags } from '../options/flags';
import { digestOf, hashOf } from '../system/digest';
import { tryOr } from '../system/fallback';
import { isWithin, relativePath } from '../system/paths';
import { type DigestsLine, type FileDigest, isResultsFile, type ShardResults } from './format';

const CODE = /\.([cm]?[jt]sx?|vue|svelte)$/;

export function digestProject(given: Configs): DigestsLine {
  const { rootDir } = given.globalConfig;
  const root = findRoot(rootDir);
  const names = listProject(root, gatherHostSettings(root, given).patterns);
  const files = filesToCompare(root, names, given).flatMap((file): FileDigest[] => {
    const digest = !isResults(file) && digestOf(file);
    return digest ? [[relativePath(rootDir, file), digest]] : [];
  });
  const outputs = writtenBy(given, readFlags()).filter((it) => isWithin(root, it));
  return { type: 'digests', files, outputs };
}

/** Returns the new digests of the files that have changed since the given time. */
export function findRewritten(
  rootDir: string,
  before: readonly FileDigest[],
  since: number,
): FileDigest[] {
  // Some file systems keep times only to two seconds.
  const isTouched = (file: string): boolean =>
    tryOr(true, () => statSync(file).ctimeMs > since - 2000);
  return before.flatMap(([name, digest]) => {
    const file = path.resolve(rootDir, name);
    const now = isTouched(file) ? digestOf(file) : digest;
    return now === digest ? [] : [[name, now]];
  });
}

/** Throws if two shards, or a shard and this checkout, differ in a file that both have. */
export function checkProject(shards: readonly ShardResults[], given: Configs): void {
  const outputs = [
    ...writtenBy(given, readFlags()),
    ...shards.flatMap(({ digests }) => digests?.outputs ?? []),
  ];
  const testFiles = new Set(
    shards.flatMap(({ files }) => files.map(({ result }) => result.testFilePath)),
  );
  // Most shards have the same list, which is then read only once.
  const lists = new Map<string, { name: string; digests: Map<string, string | null> }>();
  // A file that a shard has rewritten is an output, such as a log, unless it is code. Snapshots may be old or new.
  const versions = new Map<string, (string | null | undefined)[]>();
  for (const { name, rootDir, digests: { files = [] } = {}, end } of shards) {
    const resolve = (all: FileDigest[]): FileDigest[] =>
      all.map(([it, digest]) => [path.resolve(rootDir, it), digest]);
    const key = hashOf(JSON.stringify([rootDir, files]));
    const list = lists.get(key) ?? {
      name: `the results file ${name}`,
      digests: new Map(resolve(files)),
    };
    lists.set(key, list);
    for (const [file, digest] of resolve(end.rewritten ?? []))
      versions.set(file, [...(versions.get(file) ?? []), list.digests.get(file), digest]);
  }

  const distinct = [...lists.values()];
  for (const file of new Set(distinct.flatMap(({ digests }) => [...digests.keys()]))) {
    const hasSnapshots = testFiles.has(file) || file.endsWith('.snap');
    const isOutput = versions.has(file) && !hasSnapshots && !CODE.test(file);
    if (isOutput || outputs.some((it) => isWithin(it, file))) continue;
    const sides = [
      ...distinct.map(({ name, digests }) => ({ name, digest: digests.get(file) })),
      { name: 'this checkout', digest: digestOf(file) },
    ].filter(({ digest }) => digest);
    const allowed = (hasSnapshots && versions.get(file)) || [sides[0]?.digest];
    const [same, other] = [true, false].map((is) =>
      sides.find(({ digest }) => allowed.includes(digest) === is),
    );
    if (!other) continue;
    throw new UsageError(
      `${path.relative(process.cwd(), file)} differs between ${same?.name} and ${other.name}, so they are not of one run. ` +
        'Run the shards again. If no test depends on that file, list it in .gitignore.',
    );
  }
}

/** Whether a file is another shard's results file, which that shard may replace at any time. */
function isResults(file: string): boolean {
  return tryOr(false, () => isResultsFile(readFileSync(file)));
}
