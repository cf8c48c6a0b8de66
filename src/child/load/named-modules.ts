// On a host, a child reports each module that it loads, and where each import leads.
// Jest's process checks both against its own checkout, so that no result comes from stale or missing code.
import Module from 'node:module';
import type { IModuleMap } from 'jest-haste-map';
import { patchJest } from '../../shared/jest/internals';
import type { Link } from '../../shared/protocol/events';
import { whenOver } from '../../shared/system/fallback';
import { intercept } from '../../shared/system/patch';
import { isInstalled, isOwnFile } from '../../shared/system/paths';
import { dirname, isAbsolute, resolve } from '../../shared/system/unmocked';
import { plainPath } from '../process/addons';
import type { Load, Resolver } from './load';

type Resolve = (from: string, name: string, options?: { conditions?: string[] }) => unknown;

/** The installed modules that this process has reported. The project's own modules are reported again in each load. */
const installed = new Set<string>();
let current: { link: Link; named: Set<string> } | undefined;

export function startNaming({ job, link }: Load): void {
  if (!job.isRemote) return;
  if (!current) watchOuterLoads();
  current = { link, named: new Set() };
  for (const file of Object.keys(require.cache)) nameOuterModule(file);
}

export function nameModule(file: string): void {
  if (!current || isOwnFile(file)) return;
  const named = isInstalled(file) ? installed : current.named;
  if (named.has(file)) return;
  named.add(file);
  current.link.emit({ type: 'loaded', file });
}

/** Makes Jest's resolver report each request from a project module, and each one that `moduleNameMapper` maps. */
export function nameRequests(resolver: Resolver): void {
  const methods = resolver as unknown as Record<string, Resolve | undefined>;
  const named = (key: string, isMapper = false): never =>
    naming(methods[key]?.bind(resolver) as Resolve, isMapper) as never;
  patchJest(resolver, {
    resolveModule: named('resolveModule'),
    resolveModuleAsync: named('resolveModuleAsync'),
    resolveStubModuleName: named('resolveStubModuleName', true),
    resolveStubModuleNameAsync: named('resolveStubModuleNameAsync', true),
  });
}

/** Wraps a module map so that a lookup reports the manual mock that Jest's machine has, even if this host lacks that mock. */
export function nameMocks(map: IModuleMap, expected: [name: string, file: string][]): void {
  const files = new Map(expected);
  const real = map.getMockModule?.bind(map);
  const getMockModule = (name: string): string | undefined => {
    const file = files.get(name) ?? files.get(`${name}/index`);
    if (file) nameModule(file);
    return real(name);
  };
  patchJest(map, { getMockModule });
}

function naming(real: Resolve, isMapper: boolean): Resolve {
  return (from, name, options) => {
    const tell = (result?: unknown): void => {
      // A `null` result means that `moduleNameMapper` does not map the name, so there is nothing to report.
      if (isMapper ? result === null : isInstalled(from)) return;
      const conditions = options?.conditions;
      const key = `${dirname(from)}\0${name}\0${conditions?.join()}\0${String(result)}`;
      // Node's modules and this package need no comparison with Jest's machine, which has already checked this package as a whole.
      const isKnown = typeof result === 'string' && (!isAbsolute(result) || isOwnFile(result));
      if (!current || isKnown || isOwnFile(from) || current.named.has(key)) return;
      current.named.add(key);
      const request = { from, name, conditions };
      current.link.emit({ type: 'resolved', request, result: result as string | undefined });
    };
    return whenOver(() => real(from, name, options), tell);
  };
}

/** Reports the modules that load outside the sandbox: addons, environments, resolvers and all that they require. */
function watchOuterLoads(): void {
  intercept(Module.prototype, 'load', (load, module, args: [string]) => {
    nameOuterModule(args[0]);
    return Reflect.apply(load, module, args);
  });
  intercept(process, 'dlopen', (dlopen, self, args: [object, string]) => {
    if (typeof args[1] === 'string') nameOuterModule(resolve(plainPath(args[1])));
    return Reflect.apply(dlopen, self, args);
  });
}

function nameOuterModule(file: string): void {
  if (!isInstalled(file)) nameModule(file);
}
