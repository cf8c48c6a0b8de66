import type { ScriptTransformer } from '@jest/transform';
import type { Config } from '@jest/types';
import { jestPackage } from '../../shared/jest/packages';
import { toPlainError } from '../../shared/protocol/plain';
import type { TransformAnswer, TransformRequest } from '../../shared/protocol/transform';

const transformers = new Map<string, ScriptTransformer>();
/** The source files that children have sent, from which a transformer such as ts-jest reads a file's imports. */
const sources = new Map<string, string>();

export async function compile(
  config: Config.ProjectConfig,
  { project, method, file, source, options }: TransformRequest,
): Promise<TransformAnswer> {
  try {
    let transformer = transformers.get(project);
    if (!transformer) {
      transformer = await jestPackage('@jest/transform').createScriptTransformer(config, sources);
      transformers.set(project, transformer);
    }
    if (method === 'canTransformSync') {
      return { canTransformSync: transformer.canTransformSync(file) };
    }
    sources.set(file, source);
    const { code, sourceMapPath } = await transformer[method](file, source, options as never);
    return { code, sourceMapPath };
  } catch (error) {
    return { error: toPlainError(error) };
  }
}
