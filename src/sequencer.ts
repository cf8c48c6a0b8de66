import { createHash } from 'node:crypto';
import type { Test } from '@jest/test-result';
import type {
  default as JestSequencer,
  ShardOptions,
  TestSequencerOptions,
} from '@jest/test-sequencer';
import type { Config } from '@jest/types';
import { jestPackage } from './jest/packages';
import { withoutStack } from './options/checks';
import { readFlags } from './options/flags';
import { resolveSettings } from './options/settings';
import { relativePath } from './plan/project';
import { partition } from './schedule/shards';
import { readTimings, type Timings } from './schedule/timings';

const Base: typeof JestSequencer = jestPackage('@jest/test-sequencer').default;

/** Jest's sequencer, with files shuffled under `--randomize` and shards balanced by duration. */
export default class IsolatedSequencer extends Base {
  readonly #globalConfig: Config.GlobalConfig;
  readonly #contexts: TestSequencerOptions['contexts'];

  constructor(options: TestSequencerOptions) {
    super(options);
    this.#globalConfig = options.globalConfig;
    this.#contexts = options.contexts;
  }

  override shard(tests: Test[], options: ShardOptions): Test[] | Promise<Test[]> {
    const timings = this.#readTimings();
    if (!timings) return super.shard(tests, options);
    const names = tests.map((test) => this.#nameOf(test));
    const own = new Set(partition(names, timings, options.shardCount)[options.shardIndex - 1]);
    return tests.filter((test) => own.has(this.#nameOf(test)));
  }

  override sort(tests: Test[]): Test[] | Promise<Test[]> {
    const { randomize, seed } = this.#globalConfig;
    if (!randomize) return super.sort(tests);
    const draw = (test: Test): string =>
      createHash('sha1')
        .update(`${seed} ${this.#nameOf(test)}`)
        .digest('hex');
    return tests
      .map((test) => ({ test, lot: draw(test) }))
      .sort((a, b) => a.lot.localeCompare(b.lot, 'en'))
      .map(({ test }) => test);
  }

  #nameOf(test: Test): string {
    return relativePath(this.#globalConfig.rootDir, test.path);
  }

  #readTimings(): Timings | undefined {
    try {
      const flags = readFlags();
      const files = this.#contexts.map(({ config }) => resolveSettings(config, flags).timings);
      const file = files.find(Boolean);
      return file === undefined ? undefined : readTimings(file);
    } catch (error) {
      throw withoutStack(error);
    }
  }
}
