import type { Stage } from '../schedule/stage';
import { audit } from './audit';
import { type Entry, idPath, readCatalog } from './catalog';
import type { Command } from './command';
import { fuzz } from './fuzz';
import { findById } from './ids';
import { Inquiry, type Tools } from './inquiry';
import { type OrderFile, resolveOrder } from './order-file';
import { ordersAhead } from './orders';
import { Progress } from './progress';
import { replay } from './replay';
import { type Report, reportConclusion } from './report';
import { Trials } from './trials';

/** Carries out a command. A replay has no report, because Jest's reporters give it. */
export async function investigate(command: Command, stage: Stage): Promise<Report | undefined> {
  if (command.name === 'replay') {
    await replay(await readOrder(command.target, stage), stage);
    return undefined;
  }
  const progress = new Progress();
  const tools = { stage, progress, trials: new Trials(stage) };
  return search(command, tools).finally(() => progress.clear());
}

async function search(
  command: Exclude<Command, { name: 'replay' }>,
  tools: Tools,
): Promise<Report> {
  const { stage } = tools;
  if (command.name === 'bisect' && typeof command.target !== 'string') {
    const ahead = await readOrder(command.target, stage);
    const victim = ahead.pop() as Entry;
    return reportConclusion(await new Inquiry(victim, tools).conclude([ahead]), stage);
  }
  const catalog = await readCatalog(stage.files, stage);
  if (command.name === 'audit') return audit(catalog, tools);
  if (command.name === 'fuzz') return fuzz(catalog, command.runs, stage.globalConfig.seed, tools);
  const victim = findById(command.target as string, catalog.byId);
  return reportConclusion(await new Inquiry(victim, tools).conclude(ordersAhead(victim)), stage);
}

/** Loads only the files that the order names, if each line names one in full. */
async function readOrder(order: OrderFile, stage: Stage): Promise<Entry[]> {
  const paths = new Set(order.lines.map(({ id }) => id.split('::')[0]));
  const named = stage.files.filter((file) => paths.has(idPath(file, stage)));
  const areAllNamed = new Set(named.map((file) => file.path)).size === paths.size;
  const { byId } = await readCatalog(areAllNamed ? named : stage.files, stage);
  return resolveOrder(order, byId);
}
