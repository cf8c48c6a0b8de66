import type { Mark } from '../shared/mark/types';
import { show } from '../shared/options/checks';
import { foldName, mergeVariables } from '../shared/system/variables';

export interface Member {
  mark: Mark;
  /** Whether the first load skipped the test, so that only the group's own process can tell whether the test runs. */
  isUndecided?: boolean;
  /** Describes where the mark is written. This function is slow, so call it only to report conflicting marks. */
  place(): string;
}

export interface MergedMarks {
  mark: Mark;
  conflict?: string;
  warning?: string;
}

export function mergeMarks(given: readonly Member[]): MergedMarks {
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
    env: mergeVariables(...marks.map(({ env }) => env)),
    execArgv: marks.find(({ execArgv }) => execArgv)?.execArgv,
  };
  return { mark, conflict: findConflict(members), warning: findLeftOut(given, mark) };
}

function findLeftOut(members: readonly Member[], merged: Mark): string | undefined {
  const granted = new Map(choicesOf(merged));
  const member = members.find(
    ({ isUndecided, mark }) =>
      isUndecided && choicesOf(mark).some(([option, value]) => granted.get(option) !== value),
  );
  return (
    member &&
    `The skipped test at ${member.place()} asks for env or execArgv that isolated group ${JSON.stringify(merged.group)} does not get. ` +
      'If it should run with those, give them to the other marks too, or give it a group of its own.'
  );
}

function choicesOf({ env = {}, execArgv }: Mark): [string, string][] {
  const choices = Object.entries(env).map(([name, value]): [string, string] => [
    `env.${foldName(name)}`,
    show(value ?? undefined),
  ]);
  return execArgv ? [...choices, ['execArgv', show(execArgv)]] : choices;
}

/**
 * Keeps skipped tests from failing their group, by ignoring their Node
 * flags and any options that clash with other tests' options.
 */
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
    for (const [option, value] of choicesOf(member.mark)) {
      const earlier = first.get(option) ?? { value, member };
      first.set(option, earlier);
      if (earlier.value === value) continue;
      return [
        `The marks of isolated group ${JSON.stringify(member.mark.group)} conflict on ${option}:`,
        `  ${earlier.value} at ${earlier.member.place()}`,
        `  ${value} at ${member.place()}`,
        'One process cannot have both. Make them agree, or use two groups.',
      ].join('\n');
    }
  }
  return undefined;
}

export function changesLaunch({ env = {}, execArgv = [] }: Mark = {}): boolean {
  return Object.keys(env).length + execArgv.length > 0;
}
