import type { RunContext } from '../../run/context';
import { perform } from '../../run/schedule/perform';
import { lastOf, mapNonEmpty } from '../../shared/system/lists';
import type { Entry } from './catalog';
import { byLoad } from './orders';

/** Runs an exact order in one process, for Jest's reporters. The process is started with the last test's mark. */
export async function replay(order: Entry[], context: RunContext): Promise<void> {
  const { group } = lastOf(order).pool;
  const parts = mapNonEmpty(byLoad(order), ({ file, items }) => ({
    file,
    tests: items.map((it) => it.index),
  }));
  const executor = context.isolates ? context.executors.forGroups : context.executors.forUnmarked;
  const slot = context.executors.slots.at(1);
  await perform({ executor, parts, group, trial: { asShared: !group } }, slot, context);
  if (context.executors.isAborted) return;
  for (const file of new Set(order.map((entry) => entry.file))) {
    context.reporter.endFile(
      file,
      order.filter((entry) => entry.file === file).map((it) => it.index),
    );
  }
}
