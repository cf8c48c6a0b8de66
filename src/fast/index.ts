// This file is the only entry to this folder's caches and other optimizations.
// They change no test result, so a reader can skip the folder. JEST_ISOLATED_FAST=0 turns them all off.
import type { Config } from '@jest/types';
import type { Boot } from '../protocol/job';
import type * as ChildSide from './child-side';
import type * as ParentSide from './parent-side';

export type FastRun = ParentSide.FastRun;
export type FastChild = ChildSide.FastChild;

// The parent's and the child's modules are loaded lazily, so that each process loads only its own.
const parentSide = (): typeof ParentSide | undefined =>
  process.env.JEST_ISOLATED_FAST === '0'
    ? undefined
    : (module.require('./parent-side') as typeof ParentSide);

export function speedUpRun(
  globalConfig: Config.GlobalConfig,
  config: Config.ProjectConfig,
  slots: number,
): FastRun | undefined {
  const side = parentSide();
  return side && new side.FastRun(globalConfig, config, slots);
}

export function speedUpCommand(config: Config.ProjectConfig): void {
  parentSide()?.cacheOwnModules(config);
}

export function speedUpChild({ fast }: Boot): FastChild | undefined {
  return fast && (module.require('./child-side') as typeof ChildSide).start(fast);
}
