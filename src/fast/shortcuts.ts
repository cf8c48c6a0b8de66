import type { JestEnvironment } from '@jest/environment';
import type { Test } from '@jest/test-result';
import type Runtime from 'jest-runtime';
import type { CodeCache } from './code-cache';

type Resolver = Test['context']['resolver'];
type Anything = ((...args: unknown[]) => unknown) & Record<string | symbol, unknown>;

const { parse, stringify } = JSON;

/** Older jest-snapshot loads these up front, by an encoded path, to write inline snapshots. */
const BABEL = /^jest-main:.*%40babel%(2F|5C)(core|generator|traverse|types)%/;

/** Spares a child work that Jest does for every file, and whose result a child does not need. */
export function takeShortcuts(
  runtime: Runtime,
  environment: JestEnvironment,
  isShuffled: boolean,
): void {
  const load = runtime.requireInternalModule.bind(runtime);
  runtime.requireInternalModule = <T>(from: string, name = ''): T => {
    const isUnused =
      BABEL.test(name) ||
      // jest-snapshot needs this only outside a sandbox.
      (name === '@jest/transform' && from.includes('jest-snapshot')) ||
      // Circus's random number generator is 20 files.
      (name === 'pure-rand' && !isShuffled);
    return isUnused ? (deferred(() => load(from, name)) as T) : load(from, name || undefined);
  };

  // Jest's general deep copy takes far longer, and this is bound for JSON anyway.
  runtime.getAllCoverageInfoCopy = (): ReturnType<Runtime['getAllCoverageInfoCopy']> =>
    parse(stringify(environment.global.__coverage__) ?? 'null') as never;
}

/** Lets processes share what circus and `expect` resolve. The project's own requests are left alone. */
export function shareJestsResolutions(
  runtime: Runtime,
  resolver: Resolver,
  project: string,
  cache: CodeCache,
): void {
  const load = runtime.requireInternalModule.bind(runtime);
  const resolve = resolver.resolveModuleFromDirIfExists.bind(resolver);
  const remembering: typeof resolve = (folder, name, options) =>
    cache.resolve(`${project}\0${folder}\0${name}\0${stringify(options)}`, () =>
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
