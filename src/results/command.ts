import path from 'node:path';
import type { Config } from '@jest/types';
import { type Flags, splitFlag } from '../shared/options/flags';
import { nodeFlagsOf } from '../shared/system/node-flags';
import { relativePath } from '../shared/system/paths';

const BIN = path.join(__dirname, '..', 'bin.js');

/** Jest's flags that choose the config or shape a test's surroundings, by the number of values that they take. */
const FLAGS = {
  none: /^--(no-)?(automock|(clear|reset|restore)-mocks|reset-modules|inject-globals|error-on-deprecated)$/,
  one: /^(-c|--(config|root-dir|env|preset|globals|global-(setup|teardown)|haste|module-name-mapper|resolver|transform|test-(timeout|environment(-options)?)))$/,
  several:
    /^--((select-|ignore-)?projects|roots|setup-files(-after-env)?|module-(paths|directories|file-extensions)|test-(match|regex)|(module-path|test-path|transform)-ignore-patterns)$/,
};

/** A list of names that makes a longer pattern than this is hard to read, so the command selects more tests instead. */
const LONGEST_PATTERN = 200;

/** The tests that a command has to run. */
export interface Selection {
  files: string[];
  /** The titles of each test. It is absent if the files have no other tests, or if the failure may need those too. */
  tests?: string[][];
}

export function rerunCommand(
  { files, tests }: Selection,
  flags: Flags,
  { testNamePattern, randomize, seed }: Partial<Config.GlobalConfig> = {},
): string {
  const paths = files.map((file) => relativePath(process.cwd(), file));
  const pattern = (tests && patternFor(tests, Boolean(testNamePattern))) ?? testNamePattern;
  const { isolate, timeout, repeat, start } = flags;
  return formatCommand([
    // Without `--runTestsByPath`, a path is a pattern that other files may match.
    ...['--runTestsByPath', ...paths.map((it) => (/^\w[\w./-]*$/.test(it) ? it : `./${it}`))],
    ...(pattern ? ['-t', pattern] : []),
    ...(randomize && tests?.length !== 1 ? ['--randomize', `--seed=${seed}`] : []),
    ...(isolate ? [isolate === 'test' ? '--isolated' : `--isolated=${isolate}`] : []),
    ...(repeat ? [`--isolated-repeat=${repeat}`] : []),
    ...(start ? [`--isolated-start=${start}`] : []),
    ...(timeout ? [`--isolated-timeout=${timeout}`] : []),
  ]);
}

/** Returns a jest-isolated command, quoted for a shell, with this run's flags for Node and for Jest's config. */
export function formatCommand(args: string[]): string {
  const options = process.env.NODE_OPTIONS?.trim() ?? '';
  // On Windows, a rerun command passes NODE_OPTIONS as flags, since cmd and PowerShell set variables in different ways.
  const isWindows = process.platform === 'win32';
  const nodeFlags = flagsForRerun(isWindows ? nodeFlagsOf() : process.execArgv);
  const program =
    nodeFlags.length > 0
      ? ['node', ...nodeFlags, relativePath(process.cwd(), BIN)]
      : ['npx', 'jest-isolated'];
  const command = [...program, ...args, ...configFlags(process.argv.slice(2))].map(quote).join(' ');
  return options && !isWindows ? `NODE_OPTIONS=${quoteAlways(options)} ${command}` : command;
}

/** Matches the given tests by their names, or else by their common block, unless the run's own `-t` has narrowed that block. */
function patternFor(tests: string[][], isNarrowed: boolean): string | undefined {
  const names = [...new Set(tests.map((titles) => escapePattern(titles.join(' '))))];
  if (names.length === 1) return `^${names[0]}$`;
  const listed = `^(${names.join('|')})$`;
  // On Windows, npx's batch file would take a `|` for a pipe.
  if (listed.length <= LONGEST_PATTERN && process.platform !== 'win32') return listed;
  const blocks = tests[0]?.slice(0, -1) ?? [];
  const end = blocks.findIndex((title, depth) =>
    tests.some((it) => it[depth] !== title || it.length === depth + 1),
  );
  const common = end === -1 ? blocks : blocks.slice(0, end);
  return common.length > 0 && !isNarrowed ? `^${escapePattern(common.join(' '))} ` : undefined;
}

function configFlags(args: string[]): string[] {
  return args.flatMap((arg, index) => {
    const { flag, value } = splitFlag(arg);
    if (FLAGS.none.test(flag)) return [arg];
    if (FLAGS.one.test(flag)) return args.slice(index, index + (value === undefined ? 2 : 1));
    if (!FLAGS.several.test(flag)) return [];
    const end = args.findIndex((next, place) => place > index && next.startsWith('-'));
    return args.slice(index, end === -1 ? undefined : end);
  });
}

function escapePattern(text: string): string {
  const toEscape = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // These characters are written as Unicode escapes, since a Windows shell or npx's batch file would interpret them.
  const special = process.platform === 'win32' ? /[$`"%!&|<>^\u201c-\u201e]/ : /(?!)/;
  return text
    .replace(/./gs, (it) =>
      special.test(it) ? toEscape(it) : it.replace(/[\\^$.*+?()[\]{}|]/, '\\$&'),
    )
    .replace(/[\p{Cc}\p{Cs}\u2028\u2029\ufffe\uffff]/gu, toEscape);
}

function quote(word: string): string {
  if (process.platform === 'win32') return quoteForWindows(word);
  return /^[\w./=:,@+-]+$/.test(word) ? word : quoteAlways(word);
}

function quoteAlways(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * Quotes a word in double quotes for both cmd and PowerShell.
 * If that is unsafe, uses single quotes, which only PowerShell reads.
 */
function quoteForWindows(word: string): string {
  if (/^(--|\w|\.)[\w./=:+-]*$|^-\w+$/.test(word)) return word;
  if (!/\$(?!$)|[`"%!\u201c-\u201e]|\\$/.test(word)) return `"${word}"`;
  return `'${word.replace(/['\u2018-\u201b]/g, '$&$&')}'`;
}

/** Matches Node's flags that give a program in place of a file, or that start the inspector. */
const LEFT_OUT = /^(-e|-p|-pe|--eval|--print|--(inspect|debug)(-[\w-]+)?)(=|$)/;
/** Matches Node's flags that take the next word as their value, unless that word is a flag. */
const TAKES_VALUE = /^(-e|-p|-pe|--eval|--print|--(inspect|debug)-port|--inspect-publish-uid)$/;

export function flagsForRerun(flags: readonly string[]): string[] {
  return flags.filter((flag, index) => {
    const isValue = !flag.startsWith('-') && TAKES_VALUE.test(flags[index - 1] ?? '');
    return !isValue && !LEFT_OUT.test(flag);
  });
}
