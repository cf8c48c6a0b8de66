import type { ScriptTransformer, Transformer } from '@jest/transform';
import { makeCompile } from '../../shared/jest/compile';
import { fieldsOf } from '../../shared/jest/internals';
import type { WorkerMethods } from '../../shared/protocol/job';
import type { TransformAnswer } from '../../shared/protocol/transform';

export type ReadCache = (
  ...args: Parameters<WorkerMethods['compile']>
) => Promise<TransformAnswer | undefined>;

/**
 * Reads Jest's transform cache in Jest's process, which already has the transformer that computes
 * the cache keys. A run with nothing to transform then needs no compiler.
 */
export function openTransformCache(): ReadCache {
  const compile = makeCompile(forbidCompiling);
  // Any error counts as a miss. A real error recurs in the compiler, which reports it.
  return (...args) => compile(...args).then((answer) => ('error' in answer ? undefined : answer));
}

function forbidCompiling(transformer: ScriptTransformer): void {
  const fields = fieldsOf('ScriptTransformer', transformer);
  if (!('find' in fields && 'build' in fields)) miss();
  const find = fields.find.bind(transformer);
  fields.build = miss;
  fields.find = (file): ReturnType<typeof find> => {
    const found = find(file);
    return found && { ...found, transformer: keysOnly(found.transformer) };
  };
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
