import path from 'node:path';
import { type Flags, splitFlag } from '../options/flags';
import { relativePath } from '../system/paths';
import { flagsForRerun, splitNodeOptions } from './node-flags';

const BIN = path.join(__dirname, '..', 'bin.js');

/** Jest's flags that choose the config, which a rerun command must repeat. */
const CONFIG_FLAGS = new Set(['-c', '--config', '--root-dir', '--env', '--preset']);
const LIST_FLAGS = new Set(['--projects', '--select-projects']);

export function rerunCommand(file: string, fullName: string | undefined, flags: Flags): string {
  const relative = relativePath(process.cwd(), file);
  // Jest reads a path argument as a regular expression, so a path with special characters needs `--runTestsByPath`.
  const isPlain = /^\w[\w./-]*$/.test(relative);
  const { isolate, timeout, repeat, start } = flags;
  return formatCommand([
    ...(isPlain ? [relative] : ['--runTestsByPath', `./${relative}`]),
    ...(fullName === undefined ? [] : ['-t', `^${escapePattern(fullName)}$`]),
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
  const nodeFlags = flagsForRerun([
    ...(isWindows ? splitNodeOptions(options) : []),
    ...process.execArgv,
  ]);
  const program =
    nodeFlags.length > 0
      ? ['node', ...nodeFlags, relativePath(process.cwd(), BIN)]
      : ['npx', 'jest-isolated'];
  const command = [...program, ...args, ...configFlags(process.argv.slice(2))].map(quote).join(' ');
  return options && !isWindows ? `NODE_OPTIONS=${quoteAlways(options)} ${command}` : command;
}

function configFlags(args: string[]): string[] {
  return args.flatMap((arg, index) => {
    const { flag, value } = splitFlag(arg);
    if (CONFIG_FLAGS.has(flag)) return args.slice(index, index + (value === undefined ? 2 : 1));
    if (!LIST_FLAGS.has(flag)) return [];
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
