// Shards are one run only if they have seen the same project. Each lists its files' digests before it starts, and a merge
// compares those lists with each other and with its own checkout. A file that only one side has is no difference.
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { gatherHostSettings } from '../../execute/hosts/host-settings';
import { filesToCompare, HOW_TO_LEAVE_OUT, listProject } from '../../execute/hosts/project-files';
import { findRoot } from '../../execute/hosts/root';
import { type Given, writtenBy } from '../../shared/jest/configs';
import { UsageError } from '../../shared/options/checks';
import { digestOf, hashOf } from '../../shared/system/digest';
import { tryOr } from '../../shared/system/fallback';
import { addTo } from '../../shared/system/lists';
import { isWithin, relativePath } from '../../shared/system/paths';
import { reachable } from '../../shared/system/reachable';
import { type DigestsLine, type FileDigest, isResultsFile, type ShardResults } from './format';

type Version = string | null | undefined;

/** The digests of a file before and after a shard that has changed it. */
interface Rewrite {
  from: Version;
  to: Version;
}

const CODE = /\.([cm]?[jt]sx?|vue|svelte)$/;

export function digestProject(given: Given): DigestsLine {
  const { rootDir } = given.globalConfig;
  const root = findRoot(rootDir);
  const names = listProject(root, gatherHostSettings(root, given).patterns);
  const files = filesToCompare(root, names, given).flatMap((file): FileDigest[] => {
    const digest = !isResults(file) && digestOf(file);
    return digest ? [[relativePath(rootDir, file), digest]] : [];
  });
  const outputs = writtenBy(given).filter((it) => isWithin(root, it));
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
export function checkProject(shards: readonly ShardResults[], given: Given): void {
  const outputs = [...writtenBy(given), ...shards.flatMap(({ digests }) => digests?.outputs ?? [])];
  const testFiles = new Set(
    shards.flatMap(({ files }) => files.map(({ result }) => result.testFilePath)),
  );
  // Most shards have the same list, which is then read only once.
  const lists = new Map<string, { name: string; digests: Map<string, Version> }>();
  const rewrites = new Map<string, [Rewrite, ...Rewrite[]]>();
  for (const { name, rootDir, digests: { files = [] } = {}, end } of shards) {
    const resolve = (all: FileDigest[]): FileDigest[] =>
      all.map(([it, digest]) => [path.resolve(rootDir, it), digest]);
    const key = hashOf(JSON.stringify([rootDir, files]));
    const list = lists.get(key) ?? {
      name: `the results file ${name}`,
      digests: new Map(resolve(files)),
    };
    lists.set(key, list);
    // A change to code always counts as a difference, except in a test file, where Jest may write inline snapshots.
    for (const [file, to] of resolve(end.rewritten ?? []))
      if (testFiles.has(file) || !CODE.test(file))
        addTo(rewrites, file, { from: list.digests.get(file), to });
  }

  const distinct = [...lists.values()];
  for (const file of new Set(distinct.flatMap(({ digests }) => [...digests.keys()]))) {
    if (outputs.some((it) => isWithin(it, file))) continue;
    const sides = [
      ...distinct.map(({ name, digests }) => ({ name, digest: digests.get(file) })),
      { name: 'this checkout', digest: digestOf(file) },
    ].filter(({ digest }) => digest);
    const [first] = sides;
    if (!first || sides.every(({ digest }) => digest === first.digest)) continue;
    // The sides are of one run if one of them has a version from which the shards have made all the others.
    const [closest = []] = sides
      .map(({ digest }) => versionsFrom(digest, rewrites.get(file)))
      .map((versions) => sides.filter(({ digest }) => versions.has(digest)))
      .sort((a, b) => b.length - a.length);
    const other = sides.find((it) => closest.includes(it) !== closest.includes(first));
    // A results file that came through a pipe or a link was an empty file of the project when its shard started.
    if (!other || isResults(file)) continue;
    throw new UsageError(
      `${path.relative(process.cwd(), file)} differs between ${first.name} and ${other.name}, so they may not be of one run. ` +
        `Run the shards again. ${HOW_TO_LEAVE_OUT}.`,
    );
  }
}

/** Returns a version of a file, with all those that shards have made of it, one after another. */
function versionsFrom(first: Version, rewrites: readonly Rewrite[] = []): Set<Version> {
  return reachable([first], (it) => rewrites.filter(({ from }) => from === it).map(({ to }) => to));
}

/** Whether a file is a results file, which its shard may replace at any time. */
function isResults(file: string): boolean {
  return tryOr(false, () => isResultsFile(readFileSync(file)));
}
