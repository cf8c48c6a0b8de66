import type { Link } from '../protocol/events';
import type { Boot } from '../protocol/job';
import { CodeCache } from './code-cache';
import { cacheOuterModules } from './outer-modules';
import type * as Sandbox from './sandbox-modules';
import type * as Shortcuts from './shortcuts';
import type * as YoungHeap from './young-heap';

/** What makes a child fast. */
export interface FastChild {
  lazyModuleMap: typeof Shortcuts.lazyModuleMap;
  makeEnvironment: typeof Sandbox.withImportFallback;
  takeShortcuts(jest: Shortcuts.JestParts): void;
  /** Loads what every job needs, in a process that must wait for its own. */
  warmUp(): void;
  /** Gives the parent what this process has compiled, for later ones. */
  share(link: Link): void;
  /** Closes the cache's files now, and not only after the running burst of `require` calls. */
  closeFiles(): void;
  /** In a template, once a fork has had the chance to share what they both have compiled. */
  leaveSharing(): void;
  /** In a fork, for what has been cached since its template started. */
  catchUp(boot: Boot): void;
}

export function start({ code, warmUp = [] }: NonNullable<Boot['fast']>): FastChild {
  const cache = code && new CodeCache(code);
  if (cache) cacheOuterModules(cache);
  // These come through the cache already.
  (module.require('./young-heap') as typeof YoungHeap).growYoungHeap();
  const sandbox = module.require('./sandbox-modules') as typeof Sandbox;
  const shortcuts = module.require('./shortcuts') as typeof Shortcuts;
  if (cache && code.inSandbox) sandbox.cacheSandboxModules(cache);
  return {
    lazyModuleMap: shortcuts.lazyModuleMap,
    makeEnvironment: sandbox.withImportFallback,
    takeShortcuts: (jest) => shortcuts.takeShortcuts(jest, cache),
    warmUp: () => warmUp.forEach((file) => void module.require(file)),
    share: (link) => cache?.share((made) => link.emit({ type: 'code', code: made })),
    closeFiles: () => cache?.closeFiles(),
    leaveSharing: () => cache?.leaveSharing(),
    catchUp: ({ fast }) => fast?.code && cache?.use(fast.code),
  };
}
