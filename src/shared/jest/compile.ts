import type { ScriptTransformer } from '@jest/transform';
import type { WorkerMethods } from '../protocol/job';
import { toPlainError } from '../protocol/plain';
import { jestPackage } from './packages';

/** Returns a function that transforms a file, with one transformer for each project. `adapt` may change each of those. */
export function makeCompile(
  adapt?: (transformer: ScriptTransformer) => void,
): WorkerMethods['compile'] {
  const transformers = new Map<string, ScriptTransformer>();
  // A transformer such as ts-jest reads a file's imports from the source that a child has sent.
  const sources = new Map<string, string>();
  return async (config, { project, method, file, source, options }) => {
    try {
      let transformer = transformers.get(project);
      if (!transformer) {
        transformer = await jestPackage('@jest/transform').createScriptTransformer(config, sources);
        adapt?.(transformer);
        transformers.set(project, transformer);
      }
      if (method === 'canTransformSync') return { canTransformSync: transformer[method](file) };
      sources.set(file, source);
      const { code, sourceMapPath } = await transformer[method](file, source, options as never);
      return { code, sourceMapPath };
    } catch (error) {
      return { error: toPlainError(error) };
    }
  };
}

export const compile: WorkerMethods['compile'] = makeCompile();
