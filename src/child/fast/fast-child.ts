import { CodeCache } from '../../shared/code-cache/code-cache';
import { cacheOuterModules } from '../../shared/code-cache/outer-modules';
import type { Link } from '../../shared/protocol/events';
import type { Boot } from '../../shared/protocol/job';
import type * as Sandbox from './sandbox-modules';
import type * as Shortcuts from './shortcuts';
import type * as YoungHeap from './young-heap';

export interface FastChild {
  lazyModuleMap: typeof Shortcuts.lazyModuleMap;
  makeEnvironment: typeof Sandbox.withImportFallback;
  takeShortcuts(jest: Shortcuts.JestParts): void;
  cache?: CodeCache;
  share(link: Link): void;
}

export function speedUpChild({ code }: NonNullable<Boot['fast']>): FastChild {
  const cache = code && new CodeCache(code);
  if (cache) cacheOuterModules(cache);
  // These modules are required only now, so that they load through the code cache.
  (module.require('./young-heap') as typeof YoungHeap).growYoungHeap();
  const sandbox = module.require('./sandbox-modules') as typeof Sandbox;
  const shortcuts = module.require('./shortcuts') as typeof Shortcuts;
  if (cache && code.inSandbox) sandbox.cacheSandboxModules(cache);
  return {
    lazyModuleMap: shortcuts.lazyModuleMap,
    makeEnvironment: sandbox.withImportFallback,
    takeShortcuts: (jest) => shortcuts.takeShortcuts(jest, cache),
    cache,
    share: (link) => cache?.share((made) => link.emit({ type: 'code', code: made })),
  };
}
