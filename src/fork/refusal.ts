import type { Refusal } from '../protocol/events';

/** Words the reason why forks cannot share a load. `effect` is what the load does, such as "reads the clock". */
export function refusalAt(stage: 'set-up' | 'late', effect: string): Refusal {
  return stage === 'set-up'
    ? { stage, scope: 'set-up', reason: `its set-up ${effect}` }
    : { stage, scope: 'file', reason: `loading its file ${effect}` };
}
