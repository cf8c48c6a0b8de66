import type { Mark } from '../mark/types';
import { show } from '../options/checks';

export interface Member {
  mark: Mark;
  /** Whether the first load skipped the test. */
  isUndecided?: boolean;
  /** Words where the mark applies. Costly, so it is called only for a conflict. */
  place(): string;
}

/** The options of a whole group, and why it cannot run, if its members disagree. */
export function mergeMarks(given: readonly Member[]): { mark: Mark; conflict?: string } {
  const members = chooseMembers(given);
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

/** A skipped test must not stop its group, by a conflict or by a flag that this Node lacks. */
function chooseMembers(given: readonly Member[]): readonly Member[] {
  const running = given.filter(({ isUndecided }) => !isUndecided);
  if (running.length === given.length) return given;
  const sure = running.length > 0 ? running : given.slice(0, 1);
  const all = given.map((it) =>
    it.isUndecided && it !== sure[0] ? { ...it, mark: { ...it.mark, execArgv: undefined } } : it,
  );
  return findConflict(all) ? sure : all;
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
