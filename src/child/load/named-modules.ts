// On a host, a child reports each module that it loads, and where each import leads.
// Jest's process checks both against its own checkout, so that no result comes from stale or missing code.
import Module from 'node:module';
import path from 'node:path';
import type { Test } from '@jest/test-result';
import type { IModuleMap } from 'jest-haste-map';
import type { Link } from '../../shared/protocol/events';
import { isOwnFile } from '../../shared/system/own-files';
import { isInstalled } from '../../shared/system/paths';
import type { Load } from './load';

type Resolver = Test['context']['resolver'];
type Resolve = (from: string, name: string, options?: { conditions?: string[] }) => unknown;

// eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the original.
const { dirname, isAbsolute, resolve } = path;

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
  const methods = resolver as unknown as Record<string, Resolve>;
  for (const method of ['resolveModule', 'resolveStubModuleName']) {
    const isMapper = method !== 'resolveModule';
    for (const key of [method, `${method}Async`]) {
      const real = methods[key]?.bind(resolver);
      if (real) methods[key] = naming(real, isMapper);
    }
  }
}

/** Wraps a module map so that a lookup reports the manual mock that Jest's machine has, even if this host lacks that mock. */
export function nameMocks(map: IModuleMap, expected: [name: string, file: string][]): void {
  const files = new Map(expected);
  const real = map.getMockModule.bind(map);
  map.getMockModule = (name): string | undefined => {
    const file = files.get(name) ?? files.get(`${name}/index`);
    if (file) nameModule(file);
    return real(name);
  };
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
    let result: unknown;
    try {
      return (result = real(from, name, options));
    } finally {
      if (result instanceof Promise) result.then(tell, () => tell());
      else tell(result);
    }
  };
}

/** Reports the modules that load outside the sandbox: addons, environments, resolvers and all that they require. */
function watchOuterLoads(): void {
  const prototype = Module.prototype as unknown as { load: (file: string) => void };
  prototype.load = new Proxy(prototype.load, {
    apply: (load, module, args: [string]): unknown => {
      nameOuterModule(args[0]);
      return Reflect.apply(load, module, args);
    },
  });
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
  process.dlopen = new Proxy(process.dlopen, {
    apply: (dlopen, self, args: [object, string]): unknown => {
      // On Windows, Node adds the long-path prefix `\\?\` to an addon's path, so that prefix is removed.
      if (typeof args[1] === 'string') nameOuterModule(resolve(args[1].replace(/^\\\\\?\\/, '')));
      return Reflect.apply(dlopen, self, args);
    },
  });
}

function nameOuterModule(file: string): void {
  if (!isInstalled(file)) nameModule(file);
}
