import type { Config } from '@jest/types';
import { joinTexts } from '../../results/test-result';
import { relativePath } from '../../shared/system/paths';
import type { FileLine } from './format';

export function failFlaky(line: FileLine): FileLine {
  const { result } = line;
  const passed = line.flaky.filter(({ place }) => result.testResults[place]?.status === 'passed');
  if (passed.length === 0) return line;
  const failures = new Map(passed.map(({ place, failure }) => [place, failure]));
  return {
    ...line,
    result: {
      ...result,
      failureMessage: joinTexts(result.failureMessage ?? '', ...passed.map(({ text }) => text)),
      numFailingTests: result.numFailingTests + passed.length,
      numPassingTests: result.numPassingTests - passed.length,
      testResults: result.testResults.map((test, place) => {
        const failure = failures.get(place);
        return failure ? { ...test, ...failure, status: 'failed' } : test;
      }),
    },
  };
}

export function labelFlaky({ flaky, result }: FileLine, config: Config.ProjectConfig): string[] {
  const file = relativePath(config.rootDir, result.testFilePath);
  return flaky
    .flatMap(({ place }) => result.testResults[place] ?? [])
    .map(({ ancestorTitles, title }) => [file, ...ancestorTitles, title].join(' › '));
}
