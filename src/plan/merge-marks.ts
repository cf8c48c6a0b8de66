import type { Mark } from '../mark/types';
import { show } from '../options/checks';

export interface Member {
  mark: Mark;
  /** Words where the mark applies. Costly, so it is called only for a conflict. */
  place(): string;
}

/** The options of a whole group, and why it cannot run, if its members disagree. */
export function mergeMarks(members: readonly Member[]): { mark: Mark; conflict?: string } {
  const marks = members.map(({ mark }) => mark);
  const largest = (key: 'timeout' | 'retries' | 'priority'): number | undefined =>
    marks
      .map((mark) => mark[key])
      .reduce((a, b) => ((b ?? -Infinity) > (a ?? -Infinity) ? b : a), undefined);
  const mark: Mark = {
    group: marks[0]?.group,
    timeout: largest('timeout'),
    retries: largest('retries'),
    priority: largest('priority'),
    locks: [...new Set(marks.flatMap(({ locks }) => locks ?? []))],
    exclusive: marks.some(({ exclusive }) => exclusive),
    env: Object.fromEntries(marks.flatMap(({ env }) => Object.entries(env ?? {}))),
    execArgv: marks.find(({ execArgv }) => execArgv)?.execArgv,
  };
  return { mark, conflict: findConflict(members) };
}

function findConflict(members: readonly Member[]): string | undefined {
  const first = new Map<string, { value: string; member: Member }>();
  for (const member of members) {
    const { env = {}, execArgv, group } = member.mark;
    const choices = Object.entries(env).map(([name, value]) => [
      `env.${name}`,
      show(value ?? undefined),
    ]);
    if (execArgv) choices.push(['execArgv', show(execArgv)]);
    for (const [option = '', value = ''] of choices) {
      const earlier = first.get(option) ?? { value, member };
      first.set(option, earlier);
      if (earlier.value === value) continue;
      return [
        `The marks of isolated group ${JSON.stringify(group)} conflict on ${option}:`,
        `  ${earlier.value} at ${earlier.member.place()}`,
        `  ${value} at ${member.place()}`,
        'One process cannot have both. Make them agree, or use two groups.',
      ].join('\n');
    }
  }
  return undefined;
}
