// This folder has the parent's caches and other optimizations, and child/fast/ has those of a child.
// They change no test result, so a reader can skip both. JEST_ISOLATED_FAST=0 turns them all off.
import type { ForkOptions } from 'node:child_process';
import type { Config } from '@jest/types';
import { CodeCache } from '../../shared/code-cache/code-cache';
import { cacheOuterModules } from '../../shared/code-cache/outer-modules';
import { isWatching } from '../../shared/jest/configs';
import { memoize } from '../../shared/system/memoize';
import { CodeStore, kindOf } from './code-store';
import { openTransformCache, type ReadCache } from './transform-cache';

export const isFast = (): boolean => process.env.JEST_ISOLATED_FAST !== '0';

export class FastRun {
  /** This package's cache of transformed files. It is absent in watch mode, where it could serve files from an earlier run. */
  readonly readTransform?: ReadCache;

  readonly #environment: string;
  readonly #storeOf: (kind: string) => CodeStore;

  constructor(globalConfig: Config.GlobalConfig, config: Config.ProjectConfig) {
    const { collectCoverage, coverageProvider } = globalConfig;
    this.readTransform = isWatching(globalConfig) ? undefined : openTransformCache();
    this.#environment = config.testEnvironment;
    const rules = {
      reuse: config.cache,
      inSandbox: !(collectCoverage && coverageProvider === 'v8'),
    };
    this.#storeOf = memoize((kind) => new CodeStore(config.cacheDirectory, kind, rules));
  }

  codeFor(role: string, options: ForkOptions): CodeStore | undefined {
    const kind = kindOf(options, [role, this.#environment]);
    return kind ? this.#storeOf(kind) : undefined;
  }
}

/** Uses the code cache in Jest's own process, where it mostly speeds up the loading of TypeScript's compiler. */
export function cacheOwnModules({ cache, cacheDirectory, transform }: Config.ProjectConfig): void {
  const kind = kindOf(process, ['command', ...transform.map(([, file]) => file)]);
  if (!isFast() || !cache || !kind) return;
  const store = new CodeStore(cacheDirectory, kind, { reuse: true, inSandbox: false });
  const own = new CodeCache(store.index);
  cacheOuterModules(own);
  process.once('exit', () => own.share((code) => store.accept(code)));
}
