import { allGroups, type Group } from '../../plan/group';
import { byPath, type TestFile } from '../../plan/test-file';
import type { RunContext } from '../../run/context';
import { discoverAll } from '../../run/discover';
import { relativePath } from '../../shared/system/paths';
import { assignIds } from './ids';

export interface Entry {
  id: string;
  file: TestFile;
  index: number;
  pool: Pool;
}

/** The tests that can end up in one process, in suite order: those of a group, or all the unmarked tests. */
export interface Pool {
  group?: Group;
  entries: Entry[];
}

export interface Catalog {
  byId: Map<string, Entry>;
  pools: Pool[];
  /** The files that have failed to load. */
  broken: TestFile[];
}

export async function readCatalog(unsorted: TestFile[], context: RunContext): Promise<Catalog> {
  const files = unsorted.toSorted(byPath);
  const broken = await discoverAll(files, context);

  const shared: Pool = { entries: [] };
  const pools = [shared];
  const poolOf = new Map<unknown, Pool>();
  for (const group of context.isolates ? allGroups(files, context.executors.toSource) : []) {
    const pool = { group, entries: [] };
    pools.push(pool);
    for (const { file, tests } of group.parts) {
      for (const index of tests) poolOf.set(file.tests[index], pool);
    }
  }

  // Skipped tests get ids too, so that `-t` and `.only` do not change any other test's id.
  const declared = files.flatMap((file) =>
    file.tests.map((test, index) => ({ file, test, index })),
  );
  const ids = assignIds(
    declared.map(({ file, index }) => ({
      path: idPath(file, context),
      fullName: file.fullName(index),
    })),
  );
  const byId = new Map<string, Entry>();
  for (const [place, { file, test, index }] of declared.entries()) {
    if (test.status !== 'run') continue;
    const entry = { id: ids[place] as string, file, index, pool: poolOf.get(test) ?? shared };
    entry.pool.entries.push(entry);
    byId.set(entry.id, entry);
  }
  return { byId, pools: pools.filter(({ entries }) => entries.length > 0), broken };
}

/** Returns the path part of a test's id. It is relative to the global `rootDir`, so that it is unique across `projects`. */
export function idPath(file: TestFile, { globalConfig }: RunContext): string {
  return relativePath(globalConfig.rootDir, file.path);
}
