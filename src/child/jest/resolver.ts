import type { Test } from '@jest/test-result';
import type { IModuleMap } from 'jest-haste-map';
import type { Job, ProjectSetup } from '../../protocol/job';
import { jestPackage } from '../../jest/packages';

type Resolver = Test['context']['resolver'];

const resolvers = new Map<string, Resolver>();

/** Jest's resolver for a project, made once in each process. */
export async function resolverFor(job: Job, project: ProjectSetup): Promise<Resolver> {
  const { config } = project;
  // Jest's own process outlives a run in watch mode, and files come and go.
  const key = `${job.identity.JEST_ISOLATED_RUN_ID} ${config.id}`;
  let resolver = resolvers.get(key);
  if (!resolver) {
    if (config.resolver) await preload(config.resolver);
    resolver = jestPackage('jest-runtime').default.createResolver(config, lazyModuleMap(project));
    if (job.host === 'in-band') resolvers.clear();
    resolvers.set(key, resolver);
  }
  return resolver;
}

/** Only newer Jest 30 has this, and there it is needed. */
async function preload(file: string): Promise<void> {
  const { preloadResolver } = jestPackage('jest-resolve') as {
    preloadResolver?: (file: string) => Promise<void>;
  };
  await preloadResolver?.(file);
}

/** jest-haste-map brings file watchers with it, so it is loaded only for a name that the map has. */
function lazyModuleMap({ config, moduleMap }: ProjectSetup): IModuleMap {
  let real: IModuleMap | undefined;
  const load = (): IModuleMap =>
    (real ??= jestPackage('jest-haste-map')
      .default.getStatic(config)
      .getModuleMapFromJSON(moduleMap as never));
  // A manual mock may first be asked for while `fs` is mocked, when nothing can be loaded.
  if (config.haste.hasteMapModulePath || (moduleMap as { mocks: [] }).mocks.length > 0)
    return load();

  const { map, mocks, duplicates } = moduleMap as Record<
    'map' | 'mocks' | 'duplicates',
    [string][]
  >;
  const names = new Set([...map, ...mocks, ...duplicates].map(([name]) => name));
  return {
    getModule: (name, ...rest) => (names.has(name) ? load().getModule(name, ...rest) : null),
    getPackage: (name, ...rest) => (names.has(name) ? load().getPackage(name, ...rest) : null),
    getMockModule: (name) =>
      names.has(name) || names.has(`${name}/index`) ? load().getMockModule(name) : undefined,
    getRawModuleMap: () => load().getRawModuleMap(),
    toJSON: () => load().toJSON(),
  };
}
