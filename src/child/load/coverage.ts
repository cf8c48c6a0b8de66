import type { Config } from '@jest/types';
import type Runtime from 'jest-runtime';
import { fieldsOf } from '../../shared/jest/internals';
import type { Coverage } from '../../shared/protocol/events';
import type { CircusLoad } from './load';

/** Sends the coverage so far synchronously, for a process that may be about to end. V8's counts then restart from 0. */
export function sendCoverage({ job: { globalConfig }, link, runtime }: CircusLoad): void {
  if (globalConfig.collectCoverage)
    link.emit({ type: 'coverage', coverage: takeCoverage(runtime, globalConfig) });
}

function takeCoverage(runtime: Runtime, { coverageProvider }: Config.GlobalConfig): Coverage {
  if (coverageProvider !== 'v8') return { coverage: runtime.getAllCoverageInfoCopy() ?? undefined };
  const jest = fieldsOf('Runtime', runtime);
  const collector = 'coverage' in jest ? fieldsOf('V8Coverage', jest.coverage) : undefined;
  // Coverage is read from the inspector, which answers synchronously, since Jest's own method is asynchronous.
  let taken: unknown;
  (collector ?? jest).instrumenter.session.post('Profiler.takePreciseCoverage', (_error, given) => {
    taken = given.result;
  });
  (collector ?? jest).result = taken;
  if (collector) collector.keep.call(jest.coverage);
  else jest.sources = new Map([...jest.sources, ...jest.transforms]);
  return { v8Coverage: runtime.getAllV8CoverageInfoCopy() };
}
