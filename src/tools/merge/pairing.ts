// A merge that lacked a test file could hide a failure, so the shards' results are checked against Jest's selection.
import path from 'node:path';
import type { Test } from '@jest/test-result';
import { UsageError } from '../../shared/options/checks';
import type { FileLine, ShardResults } from './format';

export interface Pair {
  test: Test;
  line: FileLine;
}

const ADVICE =
  'Give the merge every test path and project that the CI jobs were given, and the same config. If the jobs used --changedSince or --isolated-each, repeat those flags. Projects that share a rootDir each need a displayName.';

/** Pairs each shard's results with the test files in `found`. Throws unless each file in `required` has exactly one result. */
export function pairWithTests(
  shards: readonly ShardResults[],
  found: readonly Test[],
  required: readonly Test[],
): Pair[] {
  const tests = new Map(found.map((test) => [`${test.context.config.id}\0${test.path}`, test]));
  const owners = new Map<Test, ShardResults>();
  const pairs = shards.flatMap((shard) =>
    shard.files.map((line): Pair => {
      const file = line.result.testFilePath;
      const test = tests.get(`${shard.projects.get(line.project)?.id}\0${file}`);
      if (!test)
        throw new UsageError(
          `The results file ${shard.name} has ${nameOf(file)}, which Jest does not select here. ${ADVICE}`,
        );
      const owner = owners.get(test);
      if (owner)
        throw new UsageError(
          `${nameOf(file)} is repeated, in ${owner.name} and ${shard.name}. Split the jobs so that each file runs in one, and give all the shards of a job the same timings.`,
        );
      owners.set(test, shard);
      return { test, line };
    }),
  );
  const [left, ...others] = required.filter((test) => !owners.has(test));
  if (!left) return pairs;
  const project = left.context.config.displayName?.name;
  const which = `${nameOf(left.path)}${project ? ` of the project ${project}` : ''}`;
  throw new UsageError(
    `No results file has ${which}${others.length > 0 ? ` or ${others.length} more` : ''}. A CI job's results file may be missing. ${ADVICE}`,
  );
}

function nameOf(file: string): string {
  return path.relative(process.cwd(), file);
}
