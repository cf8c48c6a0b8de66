import path from 'node:path';
import { formatCommand } from '../../results/command';
import type { RunContext } from '../../run/context';
import { replaceFile } from '../../shared/options/text-file';
import { hashOf } from '../../shared/system/digest';
import { itemAt } from '../../shared/system/lists';
import type { Entry } from './catalog';

export function saveOrder(order: readonly Entry[], { isolates }: RunContext): string {
  const text = order.map(({ id }) => `${id}\n`).join('');
  const name = `${hashOf(text).slice(0, 10)}.txt`;
  const { cacheDirectory } = itemAt(order, 0).file.project.config;
  const file = path.join(cacheDirectory, 'jest-isolated', 'orders', name);
  replaceFile(file, text);
  return formatCommand(['replay', file, ...(isolates ? [] : ['--no-isolation'])]);
}
