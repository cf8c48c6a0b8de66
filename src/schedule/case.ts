import type { TestFile } from '../plan/test-file';
import { rerunCommand } from '../results/command';
import type { Case } from '../results/verdict';
import type { RunContext } from './context';
import type { Work } from './work';

/** All that it takes to word a failure in one of a work's files. */
export function toCase(
  file: TestFile,
  { host, group }: Work,
  { globalConfig, flags, toSource }: RunContext,
  startedAt = new Map<number, number>(),
): Case {
  const name = group ? group.name : file.fileMark?.group;
  const fresh =
    name === undefined ? 'its isolated process' : `isolated group ${JSON.stringify(name)}`;
  return {
    place: { fresh, shared: 'a shared worker', 'in-band': "Jest's own process" }[host],
    isShared: host === 'shared',
    tests: file.tests,
    path: file.path,
    config: file.project.config,
    globalConfig,
    startedAt,
    toSource,
    rerun: (test) => rerunCommand(file.path, test?.titles.join(' '), flags),
  };
}
