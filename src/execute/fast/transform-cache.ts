import type { ScriptTransformer, Transformer } from '@jest/transform';
import type { Config } from '@jest/types';
import { fieldsOf } from '../../shared/jest/internals';
import { jestPackage } from '../../shared/jest/packages';
import type { TransformAnswer, TransformRequest } from '../../shared/protocol/transform';

/**
 * Reads Jest's transform cache in Jest's process, which already has the transformer that computes
 * the cache keys. A run with nothing to transform then needs no compiler.
 */
export class TransformCache {
  readonly #transformers = new Map<string, ScriptTransformer>();
  readonly #sources = new Map<string, string>();

  async read(
    config: Config.ProjectConfig,
    { project, method, file, source, options }: TransformRequest,
  ): Promise<TransformAnswer | undefined> {
    try {
      const transformer = this.#transformers.get(project) ?? (await this.#open(config));
      if (method === 'canTransformSync') return { canTransformSync: transformer[method](file) };
      this.#sources.set(file, source);
      const { code, sourceMapPath } = await transformer[method](file, source, options as never);
      return { code, sourceMapPath };
    } catch {
      // Any error counts as a miss in the transform cache. A real error recurs in the compiler, which reports it.
      return undefined;
    }
  }

  async #open(config: Config.ProjectConfig): Promise<ScriptTransformer> {
    const { createScriptTransformer } = jestPackage('@jest/transform');
    const transformer = await createScriptTransformer(config, this.#sources);
    const fields = fieldsOf('ScriptTransformer', transformer);
    if (!('find' in fields && 'build' in fields)) return miss();
    const find = fields.find.bind(transformer);
    fields.build = miss;
    fields.find = (file): ReturnType<typeof find> => {
      const found = find(file);
      return found && { ...found, transformer: keysOnly(found.transformer) };
    };
    this.#transformers.set(config.id, transformer);
    return transformer;
  }
}

function keysOnly(real: Transformer): Transformer {
  return {
    getCacheKey: real.getCacheKey?.bind(real),
    getCacheKeyAsync: real.getCacheKeyAsync?.bind(real),
    process: real.process && miss,
    processAsync: miss,
  };
}

function miss(): never {
  throw new Error('Not in the cache.');
}
