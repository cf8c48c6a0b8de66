import type { RunContext } from '../schedule/context';
import { perform } from '../schedule/perform';
import type { Entry } from './catalog';
import { byLoad } from './orders';

/** Runs an exact order in one process, for Jest's reporters. The process is started with the last test's mark. */
export async function replay(order: Entry[], context: RunContext): Promise<void> {
  const { group } = (order.at(-1) as Entry).pool;
  const parts = byLoad(order).map(({ file, items }) => ({
    file,
    tests: items.map((it) => it.index),
  }));
  const executor = context.isolates ? context.executors.forGroups : context.executors.forUnmarked;
  await perform({ executor, parts, group, trial: { asShared: !group } }, 1, context);
  if (context.executors.isAborted) return;
  for (const file of new Set(order.map((entry) => entry.file))) {
    context.reporter.endFile(
      file,
      order.filter((entry) => entry.file === file).map((it) => it.index),
    );
  }
}
