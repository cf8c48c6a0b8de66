import { describeCause } from '../../results/cause';
import type { Event } from '../../shared/protocol/events';
import { TEMPLATE_FLAGS } from '../../shared/protocol/fork';
import type { Prepared } from '../fresh-process';
import { identityOf, type Resources } from '../resources';
import type { Child } from '../supervise/child';
import { supervise } from '../supervise/supervisor';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { Template } from './template';

const MAIN = require.resolve('../../child/template/main');

/** The reason why a fork could not be made. `isLasting` says that another try would fail in the same way. */
export interface NoFork {
  reason: string;
  isLasting?: boolean;
}

/** Starts a template that loads the modules of `warmUp`, and nothing of the project. */
export async function startEarlyTemplate(
  { launch, slot }: Prepared,
  warmUp: string[],
  resources: Resources,
): Promise<Template | NoFork> {
  const execArgv = [...launch.execArgv, ...TEMPLATE_FLAGS];
  const identity = identityOf(resources, slot);
  let child: Child;
  try {
    child = resources.launcher.startFresh({ ...launch, execArgv }, identity, warmUp, MAIN);
  } catch (error) {
    return { reason: `a template could not start (${(error as Error).message})` };
  }
  let reason: string | undefined;
  const record = (event: Event): void => {
    if (event.type === 'no-template') reason = event.reason.replace(/^its /, 'the ');
  };

  const { death } = await supervise(child, {
    stallTimeout: LEAST_TOOL_LIMIT,
    isExclusive: true,
    record,
    answer: () => null,
  });
  if (reason) return { reason, isLasting: true };
  if (death)
    return { reason: `a template ended as it started (${describeCause(death.cause).what})` };
  return new Template(child, resources);
}
