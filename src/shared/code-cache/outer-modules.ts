import fs from 'node:fs';
import Module from 'node:module';
import path from 'node:path';
import { isJests } from '../jest/internals';
import { isLoaderKnown, LOADER } from '../system/internals';
import { memoize } from '../system/memoize';
import { findNodeFlag } from '../system/node-flags';
import { isOwnFile, packageOf } from '../system/paths';
import { type CodeCache, type CompileOptions, tryScript } from './code-cache';

type Compile = (this: Module, source: string, file: string, ...rest: unknown[]) => unknown;

type Resolve = (request: string, parent?: Module, isMain?: boolean, options?: unknown) => string;

const loader = Module as unknown as {
  [LOADER.extensions]: Record<string, (module: Module, filename: string) => unknown>;
  [LOADER.searchPaths]: (folder: string) => string[];
  [LOADER.resolve]: Resolve;
  [LOADER.lookUpPaths](request: string, parent: Module): string[] | null;
};

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];

const REQUIRE = /\brequire\(["']((?:@[\w.-]+\/)?\w[\w.-]*)/g;
/** Matches an import within this package. It names a compiled file, and so needs no search. */
const OWN_IMPORT = /^(\.\.?\/)+[\w/-]+$/;
const PRELOADS = /^(-r|--(require|import|[\w-]*(loader|config-file)))\b/;
const TOOLS = /^((babel|ts)-jest|typescript|jsdom)$/;

/**
 * Makes Node's `require` use the code cache for Jest, jsdom, the usual transformers and the packages that they require.
 * Other code is left alone, because a cached script has no `import()`, and unknown code may need it.
 */
export function cacheOuterModules(cache: CodeCache): void {
  if (!isLoaderKnown()) return;
  const prototype = Module.prototype as unknown as { [LOADER.compile]: Compile };
  const compile = prototype[LOADER.compile];
  const required = new Set<string>();
  const unread: string[] = [];

  const isTool = (file: string): boolean => {
    if (isOwnFile(file) || cache.has(file, PARAMETERS) || isJests(file)) return true;
    const name = packageOf(file);
    if (name === undefined || TOOLS.test(name)) return name !== undefined;
    while (!required.has(name) && unread.length > 0) {
      for (const [, it = ''] of (unread.pop() as string).matchAll(REQUIRE)) required.add(it);
    }
    return required.has(name);
  };

  const tools = new WeakSet<Module>();

  const resolve = loader[LOADER.resolve];
  loader[LOADER.resolve] = function (...args): string {
    const [request, parent, , options] = args;
    if (parent?.filename && isOwnFile(parent.filename) && OWN_IMPORT.test(request))
      return `${path.join(parent.path, request)}.js`;
    const find = (): string => resolve.apply(this, args);
    // Jest and transformers load user code by absolute paths, so the resolution of such a path is never cached.
    const isTools = parent && tools.has(parent) && !options && !path.isAbsolute(request);
    return isTools ? cache.resolve(`${parent.path}\0${request}`, find) : find();
  };

  prototype[LOADER.compile] = function (source, filename, ...rest): unknown {
    const isOurs = (rest[0] ?? 'commonjs') === 'commonjs' && isTool(filename);
    if (isOurs) unread.push(source);
    if (isOurs) tools.add(this);
    const script = isOurs ? cache.compile(source, optionsFor(filename)) : undefined;
    if (!script) return compile.call(this, source, filename, ...rest);
    const values = [this.exports, requireFor(this), this, filename, this.path];
    return Reflect.apply(script.runInThisContext() as () => unknown, this.exports, values);
  };

  // Node computes the search paths again for each module of a folder, so they are cached by folder.
  const findPaths = loader[LOADER.searchPaths];
  const knownPaths = memoize(findPaths);
  loader[LOADER.searchPaths] = (folder): string[] =>
    path.isAbsolute(folder) ? [...knownPaths(folder)] : findPaths(folder);

  // Node's `.js` loader is kept if a flag preloads a module, since that module's hooks must see every file.
  if (findNodeFlag(PRELOADS)) return;
  const { '.js': loadScript } = loader[LOADER.extensions];
  // A script in the code cache is always CommonJS, so Node's look-up of its `type` in package.json is skipped.
  loader[LOADER.extensions]['.js'] = function (module, filename): unknown {
    const isPlain = !Object.hasOwn(module, LOADER.compile) && cache.has(filename, PARAMETERS);
    const source = isPlain ? fs.readFileSync(filename, 'utf8') : undefined;
    return source !== undefined && cache.compile(source, optionsFor(filename))
      ? prototype[LOADER.compile].call(module, source, filename)
      : loadScript?.call(this, module, filename);
  };
}

function optionsFor(filename: string): CompileOptions {
  return { filename, parameters: PARAMETERS, isCacheable: neverImports };
}

/** Makes a module's `require` function, since Node provides one only to code that Node has compiled itself. */
function requireFor(module: Module): NodeJS.Require {
  const resolve = (request: string, options?: unknown): string =>
    loader[LOADER.resolve](request, module, false, options);
  const paths = (request: string): string[] | null => loader[LOADER.lookUpPaths](request, module);
  return Object.assign((request: string): unknown => module.require(request), {
    resolve: Object.assign(resolve, { paths }),
    main: require.main,
    extensions: loader[LOADER.extensions],
    cache: require.cache,
  }) as NodeJS.Require;
}

function neverImports(code: string): boolean {
  const call = /(?<![\w$])(?<!\.(?=import))(import|eval|Function)\s*(?=\((?!\))|\/[*/])/g;
  // The words `import`, `eval` and `Function` get a `#` appended. That is a syntax error unless all are in strings or comments.
  return !call.test(code) || Boolean(tryScript(code.replace(call, '$1 #'), {}));
}
