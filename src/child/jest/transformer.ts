import path from 'node:path';
import type { TransformResult } from '@jest/transform';
import { now } from '../../system/unmocked';
import { toError } from '../../protocol/plain';
import {
  type Transform,
  type TransformAnswer,
  transformKey,
  type TransformRequest,
} from '../../protocol/transform';
import { jestPackage } from '../../jest/packages';
import type { Load } from './load-file';

type Options = Record<string, unknown>;
type Call = [method: TransformRequest['method'], file: string, source: string, options: Options];

/** The methods of Jest's ScriptTransformer that are replaced while a file runs. */
interface Methods {
  loadTransformers(): Promise<void>;
  requireAndTranspileModule(name: string, ...rest: unknown[]): Promise<unknown>;
  transform(file: string, ...rest: unknown[]): TransformResult;
  transformAsync(file: string, ...rest: unknown[]): Promise<TransformResult>;
  transformSource(file: string, source: string, options: Options): TransformResult;
  transformSourceAsync(file: string, source: string, options: Options): Promise<TransformResult>;
  canTransformSync(file: string): boolean;
  shouldTransform(file: string): boolean;
}

export interface TransformerHook {
  /** The project's own modules that this load has used so far. */
  modules: Set<string>;
  /** The copies of jest-snapshot that it has loaded as a user's module. */
  snapshotLibraries: Set<string>;
  /** Milliseconds that this load has been blocked on the compiler. */
  waited: number;
  /** Takes what this process has compiled and not yet handed over. */
  takeTransforms(): Transform[];
  unhook(): void;
}

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

let prototype: Methods | undefined;
const compiledHere = new Map<string, Transform>();

/**
 * Hooks Jest's transformer for one load. Changing the project's config would be the public way in,
 * but the config is part of every transform cache key.
 *
 * `onLoad` may replace the first two modules that Jest loads for a file, which are its environment
 * and its test framework.
 */
export async function hookTransformer(
  load: Load,
  onLoad: (name: string, loaded: unknown) => unknown,
): Promise<TransformerHook> {
  const methods = (prototype ??= await findPrototype());
  const descriptors = Object.getOwnPropertyDescriptors(methods);
  const real = Object.defineProperties({}, descriptors) as Methods;
  let loads = 0;

  const hook: TransformerHook = {
    modules: new Set(),
    snapshotLibraries: new Set(),
    waited: 0,
    takeTransforms() {
      const transforms = [...compiledHere.values()];
      compiledHere.clear();
      return transforms;
    },
    unhook() {
      Object.defineProperties(methods, descriptors);
      // Jest's own process goes on to the next run in watch mode, when these may be stale.
      if (load.job.host === 'in-band') compiledHere.clear();
    },
  };
  const note = (file: string): string => {
    if (!file.includes(NODE_MODULES)) hook.modules.add(file);
    else if (/[\\/]jest-snapshot[\\/]build[\\/]index\.js$/.test(file))
      hook.snapshotLibraries.add(file);
    return file;
  };

  const always: Partial<Methods> = {
    async requireAndTranspileModule(name, ...rest) {
      const isJests = ++loads <= 2;
      const loaded = await real.requireAndTranspileModule.call(this, name, ...rest);
      return isJests ? onLoad(name, loaded) : loaded;
    },
    transform(file, ...rest) {
      return real.transform.call(this, note(file), ...rest);
    },
    transformAsync(file, ...rest) {
      return real.transformAsync.call(this, note(file), ...rest);
    },
  };
  const compiling = load.job.asksForTransforms ? askCompiler(load, hook) : compileHere(load, real);
  Object.assign(methods, always, compiling);
  return hook;
}

/** The class is not exported. With no transforms, making an instance loads nothing. */
async function findPrototype(): Promise<Methods> {
  const bare = { transform: [], transformIgnorePatterns: [] };
  const instance = await jestPackage('@jest/transform').createScriptTransformer(bare as never);
  return Object.getPrototypeOf(instance) as Methods;
}

/** A fresh process never loads a transformer. */
function askCompiler(load: Load, hook: TransformerHook): Partial<Methods> {
  const known = new Map(load.file.transforms.map((transform) => [transform.key, transform]));
  const answer = (request: TransformRequest): TransformAnswer => {
    const transform = known.get(transformKey(request));
    if (transform?.source === request.source) return transform.answer;
    const start = now();
    const given = load.link.ask({ type: 'transform', request });
    hook.waited += now() - start;
    return given;
  };
  const ask = <T>(...args: Call): T => {
    const given = answer(toRequest(load, args));
    if ('error' in given) throw toError(given.error);
    return { ...given, originalCode: args[2] } as T;
  };
  return {
    loadTransformers: () => Promise.resolve(),
    transformSource: (...args) => ask('transformSource', ...args),
    transformSourceAsync: async (...args) => ask('transformSourceAsync', ...args),
    canTransformSync(this: Methods, file) {
      if (!this.shouldTransform(file)) return true;
      return ask<{ canTransformSync: boolean }>('canTransformSync', file, '', {}).canTransformSync;
    },
  };
}

/** A long-lived process compiles for itself, as in stock Jest, with the clocks stopped. */
function compileHere(load: Load, real: Methods): Partial<Methods> {
  const { link } = load;
  const begin = (...args: Call): ((result?: TransformResult) => void) => {
    const request = toRequest(load, args);
    link.emit({ type: 'compile-start' });
    return (result?: TransformResult): void => {
      link.emit({ type: 'compile-end', file: request.file, sourceMapPath: result?.sourceMapPath });
      if (!result) return;
      const key = transformKey(request);
      const answer = { code: result.code, sourceMapPath: result.sourceMapPath };
      compiledHere.set(key, { key, source: request.source, answer });
    };
  };
  return {
    async loadTransformers() {
      link.emit({ type: 'compile-start' });
      try {
        await real.loadTransformers.call(this);
      } finally {
        link.emit({ type: 'compile-end' });
      }
    },
    transformSource(...args) {
      const end = begin('transformSource', ...args);
      let result: TransformResult | undefined;
      try {
        return (result = real.transformSource.apply(this, args));
      } finally {
        end(result);
      }
    },
    async transformSourceAsync(...args) {
      const end = begin('transformSourceAsync', ...args);
      let result: TransformResult | undefined;
      try {
        return (result = await real.transformSourceAsync.apply(this, args));
      } finally {
        end(result);
      }
    },
  };
}

function toRequest(load: Load, [method, file, source, given]: Call): TransformRequest {
  // These two sets can be huge, and have already done their work in `options.instrument`.
  const options = {
    ...given,
    changedFiles: undefined,
    sourcesRelatedToTestsInChangedFiles: undefined,
  };
  return { project: load.file.project, method, file, source, options };
}
