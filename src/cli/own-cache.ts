import type { Config } from '@jest/types';
import { CodeCache } from '../fast/code-cache';
import { cacheOuterModules } from '../fast/outer-modules';
import { CodeStore, kindOf } from '../fast/code-store';

/**
 * Gives Jest's own process the code cache too. Jest is about to load the project's transformer
 * here, and for TypeScript this saves about as much as starting a worker costs.
 */
export function cacheOwnModules({ cache, cacheDirectory, transform }: Config.ProjectConfig): void {
  const kind = kindOf(process, ['command', ...transform.map(([, file]) => file)]);
  if (!cache || !kind) return;
  const store = new CodeStore(cacheDirectory, kind, { reuse: true, inSandbox: false });
  const own = new CodeCache(store.index);
  cacheOuterModules(own);
  process.once('exit', () => own.share((code) => store.accept(code)));
}
