import type { AggregatedResult, Test } from '@jest/test-result';
import type Sequencer from '@jest/test-sequencer';
import type { TestSequencerOptions } from '@jest/test-sequencer';
import { jestPackage } from '../../shared/jest/packages';
import { orExit } from '../usage';
import { currentMerge } from './current';

/** Checks that the shards ran the files that Jest finds. This is a sequencer because Jest starts no runner if it finds no test. */
export default class MergeSequencer {
  readonly #options: TestSequencerOptions;
  #own?: Sequencer;

  constructor(options: TestSequencerOptions) {
    this.#options = options;
  }

  async sort(tests: Test[]): Promise<Test[]> {
    const merge = currentMerge();
    const { requireOrImportModule } = jestPackage('jest-util');
    // The project's own sequencer runs in a merge too, since it may have left files out of the shards.
    const Own = await requireOrImportModule<typeof Sequencer>(merge.given.testSequencer);
    this.#own = new Own(this.#options);
    return merge.select(await this.#own.sort(tests)).catch((error: unknown) =>
      orExit(() => {
        throw error;
      }),
    );
  }

  cacheResults(tests: Test[], results: AggregatedResult): void {
    this.#own?.cacheResults(tests, results);
  }
}
