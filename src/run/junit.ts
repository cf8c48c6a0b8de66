import type { TestEvents } from '@jest/test-result';
import { verdictOf } from '../results/verdict';
import { JunitReport, restoreMessages } from '../shared/jest/junit';
import type { Invocation } from './context';

/** Jest makes one runner for each set of runner options, and they all share a run's report. */
const reports = new WeakMap<object, JunitReport>();

/** Wraps the function that hands results to Jest, so that jest-junit's XML gets every failure among them. */
export function withJunit({ emit, watcher, globalConfig }: Invocation): Invocation['emit'] {
  const report = reports.get(watcher) ?? new JunitReport(globalConfig);
  reports.set(watcher, report);
  return (name, args) => {
    if (name === 'test-file-failure') {
      const [test, testExecError] = args as TestEvents['test-file-failure'];
      report.addFile(test.path, verdictOf([{ testResults: [], testExecError }]).faults.join('\n'));
    } else if (name === 'test-file-success') {
      const [test, result] = args as TestEvents['test-file-success'];
      restoreMessages(result);
      // Jest drops the tests of a file that `--detectLeaks` has caught.
      if (result.leaks || result.testResults.length === 0)
        report.addFile(test.path, verdictOf([result]).faults.join('\n'));
    }
    return emit(name, args);
  };
}
