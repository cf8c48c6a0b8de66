import type { AggregatedResult } from '@jest/test-result';
import { Run } from '../../run/run';

export default function processResults(results: AggregatedResult): unknown {
  return Run.ofCommand?.tool.processResults?.(results);
}
