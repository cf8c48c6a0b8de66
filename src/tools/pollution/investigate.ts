import type { RunContext } from '../../run/context';
import { UsageError } from '../../shared/options/checks';
import { lastOf } from '../../shared/system/lists';
import { audit } from './audit';
import { type Entry, idPath, readCatalog } from './catalog';
import type { Command } from './command';
import { fuzz } from './fuzz';
import { findById } from './ids';
import { type OrderFile, resolveOrder } from './order-file';
import { ordersAhead } from './orders';
import { replay } from './replay';
import { type Report, reportConclusion } from './report';
import { Search } from './search';
import { Trials } from './trials';

/** Runs a pollution command. `replay` returns no report, since Jest's reporters print its results. */
export async function investigate(
  command: Command,
  context: RunContext,
): Promise<Report | undefined> {
  if (command.name === 'replay') {
    await replay(await readOrder(command.target, context), context);
    return undefined;
  }
  const trials = new Trials(context);
  return search(command, trials).finally(() => trials.progress.clear());
}

async function search(
  command: Exclude<Command, { name: 'replay' }>,
  trials: Trials,
): Promise<Report> {
  const { context } = trials;
  if (command.name === 'bisect' && typeof command.target !== 'string') {
    const order = await readOrder(command.target, context);
    const [ahead, victim] = [order.slice(0, -1), lastOf(order)];
    return reportConclusion(await new Search(victim, trials).conclude([ahead]), context);
  }
  const { byId, pools, broken } = await readCatalog(context.files, context);
  for (const file of broken) trials.faulty.add(idPath(file, context));
  if (byId.size + broken.length === 0)
    throw new UsageError(
      `${command.name} has no test to run, since the arguments and .skip leave all out.`,
    );
  if (command.name === 'audit') return audit(pools, trials);
  if (command.name === 'fuzz') return fuzz(pools, command.runs, trials);
  const victim = findById(command.target as string, byId);
  return reportConclusion(await new Search(victim, trials).conclude(ordersAhead(victim)), context);
}

/** Finds the tests that an order file lists. If every line starts with a test file's path, only those files are loaded. */
async function readOrder(order: OrderFile, context: RunContext): Promise<Entry[]> {
  const paths = new Set(order.lines.map(({ id }) => id.split('::')[0]));
  const named = context.files.filter((file) => paths.has(idPath(file, context)));
  const areAllNamed = new Set(named.map((file) => file.path)).size === paths.size;
  const { byId } = await readCatalog(areAllNamed ? named : context.files, context);
  return resolveOrder(order, byId);
}
