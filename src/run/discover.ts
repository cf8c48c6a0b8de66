import type { Job } from '../execute/job';
import type { TestFile } from '../plan/test-file';
import { formatError } from '../results/failure';
import type { RunContext } from './context';
import { Reporter } from './reporter';
import { perform } from './schedule/perform';

/** Loads files to learn their tests, and runs no test. Prints and returns the files that fail to load. */
export async function discoverAll(files: TestFile[], given: RunContext): Promise<TestFile[]> {
  const broken: TestFile[] = [];
  const reporter = new Reporter(() => Promise.resolve());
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
    if (file.isDiscovered || executors.isAborted) return;
    const report = reporter.resultOf(file).finish();
    // A file whose process has died is reported with a stand-in test, and not as an error.
    const text =
      'result' in report ? report.result.failureMessage : formatError(report.error, file);
    process.stderr.write(`${file.name}\n${text}\n`);
    broken.push(file);
  });
  void executors.release(true);
  return broken;
}
