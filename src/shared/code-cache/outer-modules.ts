import fs from 'node:fs';
import Module from 'node:module';
import path from 'node:path';
import { ownNodeFlags } from '../system/node-flags';
import { isOwnFile } from '../system/own-files';
import { type CodeCache, type CompileOptions, tryScript } from './code-cache';

type Compile = (this: Module, source: string, file: string, ...rest: unknown[]) => unknown;

type Resolve = (request: string, parent?: Module, isMain?: boolean, options?: unknown) => string;

interface Loader {
  _extensions: Record<string, (module: Module, filename: string) => unknown>;
  _nodeModulePaths: (folder: string) => string[];
  _resolveFilename: Resolve;
  _resolveLookupPaths(request: string, parent: Module): string[] | null;
}

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const PACKAGE = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/;
const REQUIRE = /\brequire\(["']((?:@[\w.-]+\/)?\w[\w.-]*)/g;
const PRELOADS = /(^|[\s"])(-r|--(require|import|[\w-]*(loader|config.file)))\b/;
const TOOLS =
  /^(@jest\/.*|(babel|ts)-jest|typescript|jsdom|jest-(circus|environment-(node|jsdom)|haste-map|message-util|resolve|runner|runtime|snapshot|util))$/;

/**
 * Makes Node's `require` use the code cache for Jest, jsdom, the usual transformers and the packages that they require.
 * Other code is left alone, because a cached script has no `import()`, and unknown code may need it.
 */
export function cacheOuterModules(cache: CodeCache): void {
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const { _compile } = prototype;
  const required = new Set<string>();
  const unread: string[] = [];

  const isTool = (file: string): boolean => {
    if (isOwnFile(file) || cache.has(file, PARAMETERS)) return true;
    const name = PACKAGE.exec(file)?.[1]?.replace('\\', '/');
    if (name === undefined || TOOLS.test(name)) return name !== undefined;
    while (!required.has(name) && unread.length > 0) {
      for (const [, it = ''] of (unread.pop() as string).matchAll(REQUIRE)) required.add(it);
    }
    return required.has(name);
  };

  const tools = new WeakSet<Module>();
  const loader = Module as unknown as Loader;
  const { _resolveFilename } = loader;
  loader._resolveFilename = function (...args): string {
    const [request, parent, , options] = args;
    const find = (): string => _resolveFilename.apply(this, args);
    // Jest and transformers load user code by absolute paths, so the resolution of such a path is never cached.
    const isTools = parent && tools.has(parent) && !options && !path.isAbsolute(request);
    return isTools ? cache.resolve(`${parent.path}\0${request}`, find) : find();
  };

  prototype._compile = function (source, filename, ...rest): unknown {
    const isOurs = (rest[0] ?? 'commonjs') === 'commonjs' && isTool(filename);
    if (isOurs) unread.push(source);
    if (isOurs) tools.add(this);
    const script = isOurs ? cache.compile(source, optionsFor(filename)) : undefined;
    if (!script) return _compile.call(this, source, filename, ...rest);
    const values = [this.exports, requireFor(this), this, filename, this.path];
    return Reflect.apply(script.runInThisContext() as () => unknown, this.exports, values);
  };

  // Node computes the search paths again for each module of a folder, so they are cached by folder.
  const { _nodeModulePaths } = loader;
  const searchPaths = new Map<string, string[]>();
  loader._nodeModulePaths = (folder): string[] => {
    if (!searchPaths.has(folder) || !path.isAbsolute(folder))
      searchPaths.set(folder, _nodeModulePaths(folder));
    return [...(searchPaths.get(folder) as string[])];
  };

  // Node's `.js` loader is kept if a flag preloads a module, since that module's hooks must see every file.
  if (PRELOADS.test(ownNodeFlags())) return;
  const { '.js': loadScript } = loader._extensions;
  // A script in the code cache is always CommonJS, so Node's look-up of its `type` in package.json is skipped.
  loader._extensions['.js'] = function (module, filename): unknown {
    const isPlain = !Object.hasOwn(module, '_compile') && cache.has(filename, PARAMETERS);
    const source = isPlain ? fs.readFileSync(filename, 'utf8') : undefined;
    return source !== undefined && cache.compile(source, optionsFor(filename))
      ? prototype._compile.call(module, source, filename)
      : loadScript?.call(this, module, filename);
  };
}

function optionsFor(filename: string): CompileOptions {
  return { filename, parameters: PARAMETERS, isCacheable: neverImports };
}

/** Makes a module's `require` function, since Node provides one only to code that Node has compiled itself. */
function requireFor(module: Module): NodeJS.Require {
  const loader = Module as unknown as Loader;
  const resolve = (request: string, options?: unknown): string =>
    loader._resolveFilename(request, module, false, options);
  const paths = (request: string): string[] | null => loader._resolveLookupPaths(request, module);
  return Object.assign((request: string): unknown => module.require(request), {
    resolve: Object.assign(resolve, { paths }),
    main: require.main,
    extensions: loader._extensions,
    cache: require.cache,
  }) as NodeJS.Require;
}

function neverImports(code: string): boolean {
  const call = /(?<![\w$])(?<!\.(?=import))(import|eval|Function)\s*(?=\((?!\))|\/[*/])/g;
  // The words `import`, `eval` and `Function` get a `#` appended. That is a syntax error unless all are in strings or comments.
  return !call.test(code) || Boolean(tryScript(code.replace(call, '$1 #'), {}));
}
