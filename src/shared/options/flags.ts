import { type Check, count, duration, name, oneOf, reject, UsageError } from './checks';
import { hostText } from './hosts';
import { suggest } from './suggest';

export type IsolateMode = 'test' | 'describe' | 'file';

export const isolateMode: Check<IsolateMode | false> = (value, subject) => {
  if (value === true || value === 'true') return 'test';
  if (value === false || value === 'false') return false;
  return oneOf<unknown>(true, false, 'test', 'describe', 'file')(value, subject) as IsolateMode;
};

const countInText: Check<number> = (value, subject) =>
  count(/^\d+$/.test(String(value)) ? Number(value) : value, subject);

export const positiveInText: Check<number> = (value, subject) =>
  /^[1-9]\d{0,14}$/.test(String(value))
    ? Number(value)
    : reject(subject, 'a whole number, 1 or more', value);

const onOrOff: Check<boolean> = (value, subject) =>
  oneOf('true', 'false')(value, subject) === 'true';

const offOrOn: Check<boolean> = (value, subject) => !onOrOff(value, subject);

/** `true` stands for the last run on this machine. */
const lastRunOrPath: Check<string | true> = (value, subject) =>
  value === 'true' || name(value, subject);

interface Definition {
  key: string;
  check: Check<unknown>;
  /** The value that the flag has without `=value`. Such a flag never takes the next argument as its value. */
  alone?: string;
  isList?: boolean;
}

const DEFINITIONS = {
  '--isolated': { key: 'isolate', check: isolateMode, alone: 'test' },
  '--no-isolated': { key: 'isolate', check: isolateMode, alone: 'false' },
  '--no-isolation': { key: 'isolation', check: offOrOn, alone: 'true' },
  '--isolation': { key: 'isolation', check: onOrOff, alone: 'true' },
  '--isolated-timeout': { key: 'timeout', check: duration },
  '--isolated-retries': { key: 'retries', check: countInText },
  '--isolated-repeat': { key: 'repeat', check: positiveInText },
  '--isolated-flaky': { key: 'flaky', check: oneOf('warn', 'fail') },
  '--isolated-start': { key: 'start', check: oneOf('spawn', 'fork') },
  '--isolated-list': { key: 'list', check: onOrOff, alone: 'true' },
  '--isolated-timings': { key: 'timings', check: name },
  '--isolated-timings-output': { key: 'timingsOutput', check: name },
  '--isolated-results-output': { key: 'resultsOutput', check: name },
  '--isolated-merge': { key: 'merge', check: name, isList: true },
  '--isolated-rerun': { key: 'rerun', check: lastRunOrPath, alone: 'true', isList: true },
  '--isolated-trace': { key: 'trace', check: name },
  '--isolated-host': { key: 'hosts', check: hostText, isList: true },
  '--isolated-each': { key: 'each', check: onOrOff, alone: 'true' },
  '--isolated-agent': { key: 'agent', check: onOrOff, alone: 'true' },
} as const satisfies Record<string, Definition>;

type Known = (typeof DEFINITIONS)[keyof typeof DEFINITIONS];
type ValueOf<It extends Known, T = ReturnType<It['check']>> = 'isList' extends keyof It ? T[] : T;
export type Flags = { [It in Known as It['key']]?: ValueOf<It> };

export function parseFlags(args: readonly string[], source = ''): { flags: Flags; rest: string[] } {
  const flags: Record<string, unknown> = {};
  const rest: string[] = [];
  const queue = [...args];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    if (arg === '--') {
      rest.push(arg, ...queue.splice(0));
    } else if (/^--(no-?)?isol/i.test(arg)) {
      const { flag, value } = splitFlag(arg);
      const definition = (DEFINITIONS as Record<string, Definition>)[flag];
      if (!definition) {
        const advice = suggest(flag, Object.keys(DEFINITIONS));
        throw new UsageError(`Unknown flag ${flag}${source}. ${advice}`);
      }
      if (value === undefined) refuseLooseValue(flag, definition, queue[0]);
      const text = value ?? definition.alone ?? takeValue(flag + source, queue);
      const checked = definition.check(text, flag + source);
      const { key, isList } = definition;
      flags[key] = isList ? [...((flags[key] as unknown[] | undefined) ?? []), checked] : checked;
    } else {
      rest.push(arg);
    }
  }
  return { flags, rest };
}

export function readFlags(): Flags {
  const source = ' in JEST_ISOLATED_OPTIONS';
  const { flags, rest } = parseFlags(splitWords(process.env.JEST_ISOLATED_OPTIONS ?? ''), source);
  if (rest.length > 0) reject(`Each word${source}`, 'a flag of jest-isolated', rest[0]);
  return { ...flags, ...parseFlags(process.argv.slice(2)).flags };
}

/** Finds a shard's results file even among wrong flags. A merge, a rerun or an agent has none, and its run may need that very file. */
export function findShardOutput(): string | undefined {
  const words = [...splitWords(process.env.JEST_ISOLATED_OPTIONS ?? ''), ...process.argv.slice(2)];
  const all = words.slice(0, words.includes('--') ? words.indexOf('--') : undefined).map(splitFlag);
  const place = all.findLastIndex(({ flag }) => flag === '--isolated-results-output');
  if (place === -1 || all.some(({ flag }) => /^--isolated-(merge|rerun|agent)$/.test(flag)))
    return undefined;
  return all[place]?.value ?? words[place + 1];
}

/** Throws if the word after a flag such as `--isolated` looks like its value, since Jest would take that word for a path pattern. */
function refuseLooseValue(flag: string, { key, alone }: Definition, next = ''): void {
  const values = ['true', 'false', ...(key === 'isolate' ? ['test', 'describe', 'file'] : [])];
  if (!alone || flag.startsWith('--no-') || !values.includes(next)) return;
  throw new UsageError(
    `"${flag} ${next}" would run only the paths that contain "${next}". Write ${flag}=${next}, or put the path first.`,
  );
}

export function splitFlag(arg: string): { flag: string; value?: string } {
  const [, flag = '', value] = /^([^=]*)(?:=(.*))?$/s.exec(arg) ?? [];
  return { flag: flag.replace(/(?<=[a-z])[A-Z]/g, (letter) => `-${letter.toLowerCase()}`), value };
}

export function takeValue(subject: string, queue: string[]): string {
  const value = queue[0]?.startsWith('--') ? undefined : queue.shift();
  if (value === undefined) throw new UsageError(`${subject} needs a value.`);
  return value;
}

/** Splits a text at spaces outside quotes. A backslash is plain text, so that Windows paths work. */
function splitWords(text: string): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
