import type { JestEnvironment } from '@jest/environment';
import type { Test } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { IModuleMap } from 'jest-haste-map';
import type Runtime from 'jest-runtime';
import type { ProjectSetup } from '../protocol/job';
import type { CodeCache } from './code-cache';

type Resolver = Test['context']['resolver'];
type Names = [name: string][];
type Anything = ((...args: unknown[]) => unknown) & Record<string | symbol, unknown>;

const { parse, stringify } = JSON;

/** Older jest-snapshot loads these up front, by an encoded path, to write inline snapshots. */
const BABEL = /^jest-main:.*%40babel%(2F|5C)(core|generator|traverse|types)%/;

export interface JestParts {
  runtime: Runtime;
  environment: JestEnvironment;
  resolver: Resolver;
  config: Config.ProjectConfig;
  globalConfig: Config.GlobalConfig;
}

/** Spares a child work that Jest does for every file, and whose result a child does not need. */
export function takeShortcuts(jest: JestParts, cache?: CodeCache): void {
  const { runtime, environment, config, globalConfig } = jest;
  // A custom resolver may answer by anything, such as a mark's variables.
  if (cache && !config.resolver) shareJestsResolutions(jest, cache);
  const load = runtime.requireInternalModule.bind(runtime);
  runtime.requireInternalModule = <T>(from: string, name = ''): T => {
    const isUnused =
      BABEL.test(name) ||
      // jest-snapshot needs this only outside a sandbox.
      (name === '@jest/transform' && from.includes('jest-snapshot')) ||
      // Circus's random number generator is 20 files.
      (name === 'pure-rand' && !globalConfig.randomize);
    return isUnused ? (deferred(() => load(from, name)) as T) : load(from, name || undefined);
  };

  // Jest's general deep copy takes far longer, and this is bound for JSON anyway.
  runtime.getAllCoverageInfoCopy = (): ReturnType<Runtime['getAllCoverageInfoCopy']> =>
    parse(stringify(environment.global.__coverage__) ?? 'null') as never;
}

/** Lets processes share what circus and `expect` resolve. The project's own requests are left alone. */
function shareJestsResolutions({ runtime, resolver, config }: JestParts, cache: CodeCache): void {
  const load = runtime.requireInternalModule.bind(runtime);
  const resolve = resolver.resolveModuleFromDirIfExists.bind(resolver);
  const remembering: typeof resolve = (folder, name, options) =>
    cache.resolve(`${config.id}\0${folder}\0${name}\0${stringify(options)}`, () =>
      resolve(folder, name, options),
    );
  runtime.requireInternalModule = <T>(from: string, name?: string): T => {
    if (Object.hasOwn(resolver, 'resolveModuleFromDirIfExists')) return load(from, name);
    resolver.resolveModuleFromDirIfExists = remembering;
    try {
      return load(from, name);
    } finally {
      Reflect.deleteProperty(resolver, 'resolveModuleFromDirIfExists');
    }
  };
}

/** Stands in for a module, and for anything read from it, until one of its functions is called. */
function deferred(load: () => unknown): unknown {
  return new Proxy(() => {}, {
    get: (_target, key) => deferred(() => (load() as Anything)[key]),
    apply: (_target, _self, args: unknown[]) => (load() as Anything)(...args),
  });
}

/** jest-haste-map brings file watchers with it, so it is loaded only for a name that the map has. */
export function lazyModuleMap(project: ProjectSetup, make: () => IModuleMap): IModuleMap {
  const { config, moduleMap } = project;
  let real: IModuleMap | undefined;
  const load = (): IModuleMap => (real ??= make());
  const { map, mocks, duplicates } = moduleMap as Record<'map' | 'mocks' | 'duplicates', Names>;
  // A manual mock may first be asked for while `fs` is mocked, when nothing can be loaded.
  if (config.haste.hasteMapModulePath || mocks.length > 0) return load();
  const names = new Set([...map, ...duplicates].map(([name]) => name));
  return {
    getModule: (name, ...rest) => (names.has(name) ? load().getModule(name, ...rest) : null),
    getPackage: (name, ...rest) => (names.has(name) ? load().getPackage(name, ...rest) : null),
    getMockModule: () => undefined,
    getRawModuleMap: () => load().getRawModuleMap(),
    toJSON: () => load().toJSON(),
  };
}
