import type { Test } from '@jest/test-result';
import type JestSequencer from '@jest/test-sequencer';
import type { ShardOptions, TestSequencerOptions } from '@jest/test-sequencer';
import { partition } from './run/shards';
import { readTimings, type Timings } from './run/timings';
import { jestPackage } from './shared/jest/packages';
import { inferSequencing, type Sequencing } from './shared/jest/sequencing';
import { withoutStack } from './shared/options/checks';
import { readFlags } from './shared/options/flags';
import { resolveSettings } from './shared/options/settings';
import { hashOf } from './shared/system/digest';
import { relativePath } from './shared/system/paths';

const Base: typeof JestSequencer = jestPackage('@jest/test-sequencer').default;

/**
 * Extends Jest's sequencer to shuffle files under `--randomize`, and to balance shards by duration.
 *
 * @example
 * export default { testSequencer: 'jest-isolated/sequencer' };
 */
export default class IsolatedSequencer extends Base {
  readonly #given?: Sequencing;

  constructor(options: TestSequencerOptions) {
    super(options);
    this.#given = (options as TestSequencerOptions | undefined)?.globalConfig;
  }

  override shard(tests: Test[], options: ShardOptions): Test[] | Promise<Test[]> {
    const timings = findTimings(tests);
    if (!timings) return super.shard(tests, options);
    const { rootDir } = this.#given ?? inferSequencing(tests);
    const nameOf = (test: Test): string => relativePath(rootDir, test.path);
    const shards = partition(tests.map(nameOf), timings, options.shardCount);
    const own = new Set(shards[options.shardIndex - 1]);
    return tests.filter((test) => own.has(nameOf(test)));
  }

  override sort(tests: Test[]): Test[] | Promise<Test[]> {
    const { randomize, rootDir, seed } = this.#given ?? inferSequencing(tests);
    if (!randomize) return super.sort(tests);
    const draw = (test: Test): string => hashOf(`${seed} ${relativePath(rootDir, test.path)}`);
    return tests
      .map((test) => ({ test, sortKey: draw(test) }))
      .sort((a, b) => a.sortKey.localeCompare(b.sortKey, 'en'))
      .map(({ test }) => test);
  }
}

function findTimings(tests: Test[]): Timings | undefined {
  try {
    const flags = readFlags();
    const configs = [...new Set(tests.map(({ context }) => context.config))];
    // The projects' timings files are sorted, so that every shard balances by the same file whatever the order of the projects.
    const [file] = configs.flatMap((config) => resolveSettings(config, flags).timings ?? []).sort();
    return file === undefined ? undefined : readTimings(file);
  } catch (error) {
    throw withoutStack(error);
  }
}
