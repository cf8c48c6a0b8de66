import { statSync } from 'node:fs';
import { reject, UsageError } from '../../shared/options/checks';
import { parseFlags, positiveInText, splitFlag, takeValue } from '../../shared/options/flags';
import { tryOr } from '../../shared/system/fallback';
import { type OrderFile, readOrderFile } from './order-file';

export type Command = {
  jestArgs: string[];
  json: boolean;
  /** Whether the user has asked for workers. Trials otherwise take turns, since they may share a disk or a database. */
  isParallel: boolean;
} & (
  | { name: 'bisect'; target: string | OrderFile }
  | { name: 'replay'; target: OrderFile }
  | { name: 'fuzz'; runs: number }
  | { name: 'audit' }
);

const DEFAULT_RUNS = 10;

export function parseCommand([name, ...args]: string[]): Command | undefined {
  if (name !== 'bisect' && name !== 'fuzz' && name !== 'audit' && name !== 'replay')
    return undefined;
  const queue = parseFlags(args).rest;
  const jestArgs: string[] = [];
  let [json, isParallel, runs] = [false, false, DEFAULT_RUNS];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const { flag, value } = splitFlag(arg);
    if (/^--watch(-all)?$/.test(flag)) throw new UsageError(`${name} cannot run with ${arg}.`);
    const given = value ?? queue[0] ?? '';
    if (flag === '--seed' && !/^-?\d+$/.test(given)) reject(flag, 'a whole number', given);
    isParallel ||= /^(-w|--max-workers)/.test(flag);
    // `replay` reports through Jest's reporters, so its `--json` flag is passed on to Jest.
    if (flag === '--json' && name !== 'replay') json = value !== 'false';
    else if (flag === '--runs' && name === 'fuzz')
      runs = positiveInText(value ?? takeValue(flag, queue), flag);
    else jestArgs.push(arg);
  }

  const common = { jestArgs, json, isParallel };
  if (name === 'audit') return { name, ...common };
  if (name === 'fuzz') return { name, runs, ...common };
  // The test id or order file must precede any Jest flag that has no `=`, since it could otherwise be that flag's value.
  const place = jestArgs.findIndex((arg) => !/^--[\w-]+=/.test(arg));
  const target = jestArgs[place]?.startsWith('-') === false && jestArgs.splice(place, 1)[0];
  if (!target) {
    const wanted = name === 'bisect' ? "a test's id or an order file" : 'an order file';
    throw new UsageError(`${name} needs ${wanted} right after it, ahead of Jest's arguments.`);
  }
  if (name === 'replay') return { name, target: readOrderFile(target), ...common };
  return { name, target: isOrderFile(target) ? readOrderFile(target) : target, ...common };
}

/**
 * Whether a pollution command's argument is a saved order, which is true of
 * any existing file that is not JavaScript or TypeScript.
 */
function isOrderFile(target: string): boolean {
  return !/\.[cm]?[jt]sx?$/.test(target) && tryOr(false, () => !statSync(target).isDirectory());
}
