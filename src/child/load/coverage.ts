import type { Session } from 'node:inspector';
import type { Config } from '@jest/types';
import type Runtime from 'jest-runtime';
import type { Coverage } from '../../shared/protocol/events';

/** The private fields in which Jest's runtime keeps V8's coverage. Jest 30.5 has a class for them. */
interface Internals {
  v8Coverage?: { instrumenter: { session: Session }; result: unknown; snapshotTransforms(): void };
  _v8CoverageInstrumenter: { session: Session };
  _v8CoverageResult: unknown;
  _v8CoverageSources: Map<string, unknown>;
  _fileTransforms: Map<string, unknown>;
}

/** Takes the coverage so far synchronously, for a process that may be about to end. V8's counts then restart from 0. */
export function takeCoverage(
  runtime: Runtime,
  { coverageProvider }: Config.GlobalConfig,
): Coverage {
  if (coverageProvider !== 'v8') return { coverage: runtime.getAllCoverageInfoCopy() ?? undefined };
  const jest = runtime as unknown as Internals;
  const { v8Coverage: collector } = jest;
  // Coverage is read from the inspector, which answers synchronously, since Jest's own method is asynchronous.
  const { session } = collector?.instrumenter ?? jest._v8CoverageInstrumenter;
  session.post('Profiler.takePreciseCoverage', (_error, taken) => {
    if (collector) {
      collector.result = taken.result;
      collector.snapshotTransforms();
    } else {
      jest._v8CoverageResult = taken.result;
      jest._v8CoverageSources = new Map([...jest._v8CoverageSources, ...jest._fileTransforms]);
    }
  });
  return { v8Coverage: runtime.getAllV8CoverageInfoCopy() };
}
