import type { RunContext } from '../../run/context';
import { lastOf } from '../../shared/system/lists';
import { StatusLine } from '../../shared/system/status-line';
import { audit } from './audit';
import { type Entry, idPath, readCatalog } from './catalog';
import type { Command } from './command';
import { fuzz } from './fuzz';
import { findById } from './ids';
import { type OrderFile, resolveOrder } from './order-file';
import { ordersAhead } from './orders';
import { replay } from './replay';
import { type Report, reportConclusion } from './report';
import { Search, type Tools } from './search';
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
  const progress = new StatusLine();
  const tools = { context, progress, trials: new Trials(context) };
  return search(command, tools).finally(() => progress.clear());
}

async function search(
  command: Exclude<Command, { name: 'replay' }>,
  tools: Tools,
): Promise<Report> {
  const { context } = tools;
  if (command.name === 'bisect' && typeof command.target !== 'string') {
    const order = await readOrder(command.target, context);
    const [ahead, victim] = [order.slice(0, -1), lastOf(order)];
    return reportConclusion(await new Search(victim, tools).conclude([ahead]), context);
  }
  const catalog = await readCatalog(context.files, context);
  if (command.name === 'audit') return audit(catalog, tools);
  if (command.name === 'fuzz') return fuzz(catalog, command.runs, context.globalConfig.seed, tools);
  const victim = findById(command.target as string, catalog.byId);
  return reportConclusion(await new Search(victim, tools).conclude(ordersAhead(victim)), context);
}

/** Finds the tests that an order file lists. If every line starts with a test file's path, only those files are loaded. */
async function readOrder(order: OrderFile, context: RunContext): Promise<Entry[]> {
  const paths = new Set(order.lines.map(({ id }) => id.split('::')[0]));
  const named = context.files.filter((file) => paths.has(idPath(file, context)));
  const areAllNamed = new Set(named.map((file) => file.path)).size === paths.size;
  const { byId } = await readCatalog(areAllNamed ? named : context.files, context);
  return resolveOrder(order, byId);
}
