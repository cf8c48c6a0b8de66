import path from 'node:path';
import { type Flags, splitFlag } from '../options/flags';
import { flagsForRerun, splitNodeOptions } from './node-flags';

const BIN = path.join(__dirname, '..', 'bin.js');

/** Jest's flags that decide which config is in force. */
const CONFIG_FLAGS = new Set(['-c', '--config', '--root-dir', '--env', '--preset']);
const LIST_FLAGS = new Set(['--projects', '--select-projects']);

/** A command that runs one test again, or without a name, its whole file. */
export function rerunCommand(file: string, fullName: string | undefined, flags: Flags): string {
  const relative = relativePath(file);
  // Jest reads a plain path as a regular expression.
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

/** A jest-isolated command, with Node's flags and those that gave this run its config, quoted for a shell. */
export function formatCommand(args: string[]): string {
  const options = process.env.NODE_OPTIONS?.trim() ?? '';
  // The shells of Windows share no way to set a variable for one command.
  const isWindows = process.platform === 'win32';
  const nodeFlags = flagsForRerun([
    ...(isWindows ? splitNodeOptions(options) : []),
    ...process.execArgv,
  ]);
  const program =
    nodeFlags.length > 0 ? ['node', ...nodeFlags, relativePath(BIN)] : ['npx', 'jest-isolated'];
  const command = [...program, ...args, ...configFlags(process.argv.slice(2))].map(quote).join(' ');
  return options && !isWindows ? `NODE_OPTIONS=${quoteAlways(options)} ${command}` : command;
}

function relativePath(file: string): string {
  return path.relative(process.cwd(), file).replaceAll(path.sep, '/');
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
  // Spelt as escapes, these are safe in every shell of Windows, and in the batch file behind npx.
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

/** Double quotes suit both cmd and PowerShell. A word that either would change in them is quoted for PowerShell. */
function quoteForWindows(word: string): string {
  if (/^(--|\w|\.)[\w./=:+-]*$|^-\w+$/.test(word)) return word;
  if (!/\$(?!$)|[`"%!\u201c-\u201e]|\\$/.test(word)) return `"${word}"`;
  return `'${word.replace(/['\u2018-\u201b]/g, '$&$&')}'`;
}
