import { jestPackage } from '../shared/jest/packages';
import type { Coverage } from '../shared/protocol/events';
import { withLfCode } from './v8-line-ends';

type Counters = NonNullable<Coverage['coverage']>[string] & { hash?: string };

/** Adds one load's coverage to `total`, which is what the file's other loads gave. */
export function addCoverage(total: Coverage, { coverage, v8Coverage }: Coverage): void {
  for (const [file, counters] of Object.entries(coverage ?? {})) {
    const all = (total.coverage ??= {}) as Record<string, Counters>;
    all[file] = addCounters(all[file], counters);
  }
  for (const script of v8Coverage?.map(withLfCode) ?? []) {
    const known = (total.v8Coverage ??= []).find(({ result }) => result.url === script.result.url);
    if (!known) total.v8Coverage.push(script);
    else {
      const { mergeScriptCovs } = jestPackage('@bcoe/v8-coverage');
      known.result = mergeScriptCovs([known.result, script.result]) ?? known.result;
    }
  }
}

/** Adds up two sets of coverage counters. Istanbul's own merge would fold together counters that share a location. */
function addCounters(total: Counters | undefined, more: Counters): Counters {
  if (!total || !haveOneShape(total, more)) return more;
  for (const kind of ['s', 'f'] as const) {
    for (const [key, hits] of Object.entries(more[kind])) {
      total[kind][key] = (total[kind][key] ?? 0) + hits;
    }
  }
  for (const [key, hits] of Object.entries(more.b)) {
    total.b[key] = hits.map((count, branch) => count + (total.b[key]?.[branch] ?? 0));
  }
  return total;
}

/**
 * Whether two sets of coverage counters cover the same code.
 * Equal code may have unequal hashes, since a hash includes the path.
 */
function haveOneShape(a: Counters, b: Counters): boolean {
  const shapeOf = (it: Counters): string =>
    JSON.stringify([it.statementMap, it.fnMap, it.branchMap]);
  return a.hash === b.hash || shapeOf(a) === shapeOf(b);
}
