import type { TestResult } from '@jest/test-result';
import type { Job } from '../execute/job';
import type { TestFile } from '../plan/test-file';
import { jestPackage } from '../shared/jest/packages';
import type { RunContext } from './context';
import { Reporter } from './reporter';
import { perform } from './schedule/perform';

/** Loads files to learn their tests, and runs no test. Prints and returns the files that fail to load. */
export async function discoverAll(files: TestFile[], given: RunContext): Promise<TestFile[]> {
  const { globalConfig } = given;
  const broken: TestFile[] = [];
  const reporter = new Reporter((name, args) => {
    const file = name !== 'test-file-start' && files.find(({ test }) => test === args[0]);
    if (file) {
      const { formatExecError } = jestPackage('jest-message-util');
      // A file whose process has died is reported with a stand-in test, and not as an error.
      const text =
        name === 'test-file-failure'
          ? formatExecError(args[1] as Error, file.project.config, globalConfig, file.path)
          : (args[1] as TestResult).failureMessage;
      process.stderr.write(`${file.name}\n${text}\n`);
      broken.push(file);
    }
    return Promise.resolve();
  });
  // Tests are listed in workers even under `--no-isolation`, so that listing
  // leaves no state in Jest's process, where they will run.
  const context: RunContext = { ...given, reporter, isolates: true };

  const { executors } = context;

  await executors.slots.share(files, async (file, slot) => {
    const parts: Job['parts'] = [{ file, tests: [] }];
    const discover: Job['discover'] = (tree, { executor }) => {
      file.discover(tree);
      return { executor, parts, isSplit: Boolean(tree.leaves) };
    };
    await perform({ executor: executors.forDiscovery, parts, discover }, slot, context);
    if (!file.isDiscovered) reporter.endFile(file);
  });
  void executors.release(true);
  await reporter.delivered;
  return broken;
}
