import type { IModuleMap } from 'jest-haste-map';
import { jestPackage, preloadResolver } from '../../shared/jest/packages';
import type { Load, Resolver } from './load';
import { nameMocks, nameRequests } from './named-modules';

/** Resolvers are kept for one run only, since in watch mode Jest's process outlives the run while files change. */
let made = { run: '', resolvers: new Map<string, Resolver>() };

export async function resolverFor({ job, project, fast }: Load): Promise<Resolver> {
  const { config, moduleMap } = project;
  const run = job.identity.JEST_ISOLATED_RUN_ID ?? '';
  if (made.run !== run) made = { run, resolvers: new Map() };
  let resolver = made.resolvers.get(config.id);
  if (!resolver) {
    if (config.resolver) await preloadResolver(config.resolver);
    const makeMap = (): IModuleMap =>
      jestPackage('jest-haste-map')
        .default.getStatic(config)
        .getModuleMapFromJSON(moduleMap as never);
    const map = fast?.lazyModuleMap(project, makeMap) ?? makeMap();
    if (project.expectedMocks) nameMocks(map, project.expectedMocks);
    resolver = jestPackage('jest-runtime').default.createResolver(config, map);
    if (job.isRemote) nameRequests(resolver);
    made.resolvers.set(config.id, resolver);
  }
  return resolver;
}
