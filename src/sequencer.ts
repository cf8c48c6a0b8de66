import type { Test } from '@jest/test-result';
import type JestSequencer from '@jest/test-sequencer';
import type { ShardOptions, TestSequencerOptions } from '@jest/test-sequencer';
import type { Config } from '@jest/types';
import { Run } from './run/run';
import { partition } from './run/shards';
import { readTimings, type Timings } from './run/timings';
import { jestPackage } from './shared/jest/packages';
import { withoutStack } from './shared/options/checks';
import { splitFlag } from './shared/options/flags';
import { Options } from './shared/options/options';
import { hashOf } from './shared/system/digest';
import { relativePath } from './shared/system/paths';

type Sequencing = Pick<Config.GlobalConfig, 'randomize' | 'rootDir' | 'seed'>;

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
    this.#given =
      (options as TestSequencerOptions | undefined)?.globalConfig ?? Run.ofCommand?.globalConfig;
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
    const options = Run.ofCommand?.options ?? new Options();
    const configs = [...new Set(tests.map(({ context }) => context.config))];
    // The projects' timings files are sorted, so that every shard balances by the same file whatever the order of the projects.
    const [file] = configs.flatMap((config) => options.settingsOf(config).timings ?? []).sort();
    return file === undefined ? undefined : readTimings(file);
  } catch (error) {
    throw withoutStack(error);
  }
}

/** Infers the global config under plain Jest 29, which passes none. The seed is known only if `--seed` gives it. */
function inferSequencing(tests: Test[]): Sequencing {
  const args = process.argv.map(splitFlag);
  const place = args.findIndex(({ flag }) => flag === '--seed');
  const [root, ...others] = new Set(tests.map(({ context }) => context.config.rootDir));
  return {
    randomize: place !== -1 && args.some(({ flag }) => flag === '--randomize'),
    rootDir: root && others.length === 0 ? root : process.cwd(),
    seed: Number(args[place]?.value ?? process.argv[place + 1]),
  };
}
