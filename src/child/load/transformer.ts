import type { ScriptTransformer, TransformResult } from '@jest/transform';
import { patchJest, PATHS } from '../../shared/jest/internals';
import { jestPackage } from '../../shared/jest/packages';
import { isInChild } from '../../shared/protocol/job';
import { toError } from '../../shared/protocol/plain';
import {
  type Transform,
  type TransformAnswer,
  transformKey,
  type TransformRequest,
} from '../../shared/protocol/transform';
import { whenOver } from '../../shared/system/fallback';
import { isInstalled, isOwnFile } from '../../shared/system/paths';
import { now } from '../../shared/system/unmocked';
import { rememberCore } from '../process/mocks';
import type { Load } from './load';
import { nameModule } from './named-modules';

type Call = [method: TransformRequest['method'], file: string, source: string, options: object];

let prototype: ScriptTransformer | undefined;

/**
 * Hooks Jest's transformer for one load. Changing the project's config would be the public way to do so,
 * but the config is part of every transform cache key. `onLoad` may replace each module that Jest
 * loads outside the sandbox, such as a file's environment and its test framework. Resolves with the way to unhook.
 */
export async function hookTransformer(
  load: Load,
  onLoad: (name: string, loaded: unknown) => unknown,
): Promise<() => void> {
  const methods = (prototype ??= await findPrototype());
  const real = Object.defineProperties(
    {},
    Object.getOwnPropertyDescriptors(methods),
  ) as ScriptTransformer;

  const { transformer: hook } = load;
  const note = (file: string): string => {
    nameModule(file);
    if (isInChild(load.job)) rememberCore();
    hook.hasTestFile ||= file === load.file.path;
    if (!isInstalled(file)) hook.modules.add(file);
    else if (PATHS.snapshotLibrary.test(file)) hook.snapshotLibraries.add(file);
    return file;
  };
  const scan = (file: string, result: TransformResult): TransformResult => {
    if (load.job.place === 'fresh' && !isOwnFile(file))
      hook.namesExpectExit ||= result.code.includes('expectExit');
    if (hook.modules.has(file)) hook.codes.set(file, result.code);
    load.watcher?.onModule(file, result.code);
    return result;
  };

  const always: Partial<ScriptTransformer> = {
    async requireAndTranspileModule(name, ...rest) {
      const loaded = await real.requireAndTranspileModule.call(this, name, ...(rest as []));
      return onLoad(name, loaded) as never;
    },
    transform(file, ...rest) {
      return scan(file, real.transform.call(this, note(file), ...rest));
    },
    transformJson(file, ...rest) {
      nameModule(file);
      return real.transformJson.call(this, file, ...rest);
    },
    async transformAsync(file, ...rest) {
      return scan(file, await real.transformAsync.call(this, note(file), ...rest));
    },
  };
  const compiling =
    load.job.transformer === 'compiler' ? askCompiler(load, real) : compileHere(load, real);
  return patchJest(methods, { ...always, ...compiling });
}

/** Finds the prototype of Jest's ScriptTransformer, which is not exported, through an instance with no transforms. */
async function findPrototype(): Promise<ScriptTransformer> {
  const bare = { transform: [], transformIgnorePatterns: [] };
  const instance = await jestPackage('@jest/transform').createScriptTransformer(bare as never);
  return Object.getPrototypeOf(instance) as ScriptTransformer;
}

/** Returns transformer methods that ask the parent, so that this process never loads a transformer. */
function askCompiler(load: Load, real: ScriptTransformer): Partial<ScriptTransformer> {
  let recalled: Transform[] | undefined;
  const known = new Map<string, Transform>();
  const answer = (request: TransformRequest): TransformAnswer => {
    // The transforms are indexed again if their list has changed, as when a fork loads another file than its template.
    if (recalled !== load.file.transforms)
      for (const it of (recalled = load.file.transforms)) known.set(it.key, it);
    const transform = known.get(transformKey(request));
    if (transform?.source === request.source) return transform.answer;
    const start = now();
    const given = load.link.ask({ type: 'transform', request });
    load.transformer.waited += now() - start;
    return given;
  };
  const ask = <T>(...[method, file, source, jests]: Call): T => {
    // Jest's lists of changed files are not sent, since they can be huge and `options.instrument` already reflects them.
    const options = {
      ...jests,
      changedFiles: undefined,
      sourcesRelatedToTestsInChangedFiles: undefined,
    };
    const given = answer({ project: load.file.project, method, file, source, options });
    if ('error' in given) throw toError(given.error);
    return { ...given, originalCode: source } as T;
  };
  function canTransformSync(this: ScriptTransformer, file: string): boolean {
    if (!this.shouldTransform(file)) return true;
    return ask<{ canTransformSync: boolean }>('canTransformSync', file, '', {}).canTransformSync;
  }
  return {
    loadTransformers: () => Promise.resolve(),
    transformSource: (...args) => ask('transformSource', ...args),
    transformSourceAsync: async (...args) => ask('transformSourceAsync', ...args),
    // Older Jest lacks this method. From Jest 30.5 on, `MENTIONS` requires it.
    ...('canTransformSync' in real && { canTransformSync }),
  };
}

/** Returns transformer methods that compile in this process, as in stock Jest, while the job's clock is stopped. */
function compileHere({ link }: Load, real: ScriptTransformer): Partial<ScriptTransformer> {
  const timed = <T>(compile: () => T, file?: string): T => {
    link.emit({ type: 'compile-start' });
    return whenOver(compile, (result) => {
      const { sourceMapPath } = (result ?? {}) as Partial<TransformResult>;
      link.emit({ type: 'compile-end', file, sourceMapPath });
    });
  };
  return {
    loadTransformers() {
      return timed(() => real.loadTransformers.call(this));
    },
    transformSource(...args) {
      return timed(() => real.transformSource.apply(this, args), args[0]);
    },
    transformSourceAsync(...args) {
      return timed(() => real.transformSourceAsync.apply(this, args), args[0]);
    },
  };
}
