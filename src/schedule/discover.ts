import { jestPackage } from '../jest/packages';
import type { TestFile } from '../plan/test-file';
import { inSlots } from './in-slots';
import { perform } from './perform';
import { Reporter } from './reporter';
import type { RunContext } from './context';
import type { Work } from './work';

/** Loads files to learn their tests, and runs none. Prints and returns those that fail to load. */
export async function discoverAll(files: TestFile[], given: RunContext): Promise<TestFile[]> {
  const { globalConfig } = given;
  const broken: TestFile[] = [];
  const reporter = new Reporter((name, args) => {
    const file = name === 'test-file-failure' && files.find(({ test }) => test === args[0]);
    if (file) {
      const { formatExecError } = jestPackage('jest-message-util');
      const error = args[1] as Error;
      const text = formatExecError(error, file.project.config, globalConfig, file.path);
      process.stderr.write(`${file.name}\n${text}\n`);
      broken.push(file);
    }
    return Promise.resolve();
  }, globalConfig);
  // A file's top level must leave nothing in Jest's own process, where a replay may follow.
  const context: RunContext = { ...given, reporter, isolates: true, sharedHost: 'shared' };

  await inSlots(files, context.executor.slots, async (file, slot) => {
    const work: Work = {
      host: context.sharedHost,
      parts: [{ file, tests: [] }],
      claim(tree) {
        file.discover(tree);
        return { tests: [], passive: [], isSplit: true, retire: tree.leaves && 'now' };
      },
    };
    await perform(work, slot, context);
    if (!file.isDiscovered) reporter.endFile(file);
  });
  context.executor.releaseWorkers(true);
  await reporter.delivered;
  return broken;
}
