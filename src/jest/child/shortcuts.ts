import type { JestEnvironment } from '@jest/environment';
import type Runtime from 'jest-runtime';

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

/** Stands in for a module, and for anything read from it, until one of its functions is called. */
function deferred(load: () => unknown): unknown {
  return new Proxy(() => {}, {
    get: (_target, key) => deferred(() => (load() as Anything)[key]),
    apply: (_target, _self, args: unknown[]) => (load() as Anything)(...args),
  });
}
