import type { JestEnvironment } from '@jest/environment';
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { IModuleMap } from 'jest-haste-map';
import type Runtime from 'jest-runtime';
import type { CodeCache } from '../../shared/code-cache/code-cache';
import { PATHS } from '../../shared/jest/internals';
import type { ProjectSetup } from '../../shared/protocol/job';
import { during, patch } from '../../shared/system/patch';

type Names = [name: string][];
type Anything = ((...args: unknown[]) => unknown) & Record<string | symbol, unknown>;

const { parse, stringify } = JSON;

export interface JestParts {
  runtime: Runtime;
  environment: JestEnvironment;
  resolver: TestContext['resolver'];
  config: Config.ProjectConfig;
  globalConfig: Config.GlobalConfig;
}

export function takeShortcuts(jest: JestParts, cache?: CodeCache): void {
  const { runtime, environment, config, globalConfig } = jest;
  // Resolutions are not shared under a custom resolver, whose answers may depend on a mark's variables.
  if (cache && !config.resolver && 'resolveModuleFromDirIfExists' in jest.resolver)
    shareJestsResolutions(jest, cache);
  const load = runtime.requireInternalModule.bind(runtime);
  runtime.requireInternalModule = <T>(from: string, name = ''): T => {
    const isUnused =
      // Only inline snapshots need Babel.
      PATHS.babelOfSnapshots.test(name) ||
      // @jest/transform is loaded lazily for jest-snapshot, which uses it only outside a sandbox.
      (name === '@jest/transform' && PATHS.snapshots.test(from)) ||
      // Circus's random number generator takes 20 files to load, and only `--randomize` needs it.
      (name === 'pure-rand' && !globalConfig.randomize);
    return isUnused ? (deferred(() => load(from, name)) as T) : load(from, name || undefined);
  };

  // Coverage is copied through JSON, which is far faster than Jest's deep copy. The parent receives it as JSON anyway.
  runtime.getAllCoverageInfoCopy = (): ReturnType<Runtime['getAllCoverageInfoCopy']> =>
    parse(stringify(environment.global.__coverage__) ?? 'null') as never;
}

/** Caches where the imports of circus and `expect` resolve to, for all processes. The project's own imports are not cached. */
function shareJestsResolutions({ runtime, resolver, config }: JestParts, cache: CodeCache): void {
  const load = runtime.requireInternalModule.bind(runtime);
  const resolve = resolver.resolveModuleFromDirIfExists.bind(resolver);
  const remembering: typeof resolve = (folder, name, options) =>
    cache.resolve(`${config.id}\0${folder}\0${name}\0${stringify(options)}`, () =>
      resolve(folder, name, options),
    );
  runtime.requireInternalModule = <T>(from: string, name?: string): T => {
    if (Object.hasOwn(resolver, 'resolveModuleFromDirIfExists')) return load(from, name);
    const undo = patch(resolver, 'resolveModuleFromDirIfExists', remembering);
    return during([undo], () => load(from, name));
  };
}

function deferred(load: () => unknown): unknown {
  return new Proxy(() => {}, {
    get: (_target, key) => deferred(() => (load() as Anything)[key]),
    apply: (_target, _self, args: unknown[]) => (load() as Anything)(...args),
  });
}

/** Returns a stand-in for Jest's module map, which loads the large jest-haste-map package only when a Haste name is looked up. */
export function lazyModuleMap(project: ProjectSetup, make: () => IModuleMap): IModuleMap {
  const { config, moduleMap } = project;
  let real: IModuleMap | undefined;
  const load = (): IModuleMap => (real ??= make());
  const { map, mocks, duplicates } = moduleMap as Record<'map' | 'mocks' | 'duplicates', Names>;
  // A module map with manual mocks is built at once, since a lazy build could happen while a test has mocked `fs`.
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
