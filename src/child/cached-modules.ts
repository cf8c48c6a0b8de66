import Module from 'node:module';
import path from 'node:path';
import vm from 'node:vm';
import { outerKey, sandboxKey } from '../protocol/code-cache';
import { type CodeCache, delegatesImport } from './code-cache';

type Loaded = Module & { _compile(source: string, file: string, ...rest: unknown[]): unknown };

/** The parts of Node's loader that tools such as pirates and Yarn PnP also rely on. */
interface Loader {
  prototype: Loaded;
  _extensions: Record<string, (module: Loaded, file: string) => unknown>;
  _nodeModulePaths(folder: string): string[];
  _resolveFilename(request: string, parent?: Module, isMain?: boolean, options?: unknown): string;
}

type ModuleBody = (...values: unknown[]) => unknown;

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const NODE_MODULES = `${path.sep}node_modules${path.sep}`;
const OWN_FOLDER = path.dirname(__dirname) + path.sep;

/** Only installed code is cached. It is most of what a process loads, and it seldom changes. */
export function isInstalled(file: string): boolean {
  return file.includes(NODE_MODULES) || file.startsWith(OWN_FOLDER);
}

/** Makes Node's `require` use the cache. */
export function cacheOuterModules(cache: CodeCache): void {
  const loader = Module as unknown as Loader;
  /* eslint-disable @typescript-eslint/unbound-method -- Each is called with its `this` below. */
  const { _compile } = loader.prototype;
  const { _nodeModulePaths, _resolveFilename } = loader;
  /* eslint-enable @typescript-eslint/unbound-method */
  const readAndCompile = loader._extensions['.js'] as Loader['_extensions'][string];

  loader._resolveFilename = function (request, parent, isMain, options): string {
    const isUsual = !options && parent?.filename && isInstalled(parent.filename);
    const question = isUsual && `${parent.path}\0${request}`;
    const known = question && cache.recall(question);
    if (known) return known;
    const answer = _resolveFilename.call(this, request, parent, isMain, options);
    if (question && isInstalled(answer)) cache.remember(question, answer);
    return answer;
  };

  const searchPaths = new Map<string, string[]>();
  loader._nodeModulePaths = function (folder): string[] {
    if (!path.isAbsolute(folder)) return _nodeModulePaths.call(this, folder);
    if (!searchPaths.has(folder)) searchPaths.set(folder, _nodeModulePaths.call(this, folder));
    return [...(searchPaths.get(folder) as string[])];
  };

  loader._extensions['.js'] = (module, file): unknown => {
    const source = cache.sourceOf(outerKey(file));
    return source === undefined ? readAndCompile(module, file) : module._compile(source, file);
  };

  loader.prototype._compile = function (source, filename, ...rest): unknown {
    const [format = 'commonjs'] = rest;
    const script =
      format === 'commonjs' && isInstalled(filename)
        ? cache.compile(outerKey(filename), source, { filename, parameters: PARAMETERS })
        : undefined;
    if (!script) return _compile.call(this, source, filename, ...rest);
    const body = script.runInThisContext() as ModuleBody;
    const values: unknown[] = [this.exports, requireFor(this), this, filename, this.path];
    const importer = (specifier: string): unknown => import(specifier);
    return body.apply(this.exports, delegatesImport(filename) ? [...values, importer] : values);
  };
}

/** `createRequire` costs more than loading most modules, so it is kept for the rare `resolve`. */
function requireFor(module: Loaded): NodeJS.Require {
  const own = (): NodeJS.RequireResolve => Module.createRequire(module.filename).resolve;
  const resolve = Object.assign((...args: Parameters<NodeJS.RequireResolve>) => own()(...args), {
    paths: (request: string) => own().paths(request),
  });
  const load = (id: string): unknown => module.require(id);
  const { main, extensions, cache } = require;
  return Object.assign(load, { resolve, main, extensions, cache });
}

/** Makes Jest's runtime use the cache. Jest 30 compiles functions, and Jest 29 scripts. */
export function cacheSandboxModules(cache: CodeCache): void {
  const { compileFunction, Script } = vm;
  type Options = vm.CompileFunctionOptions | vm.ScriptOptions;
  const isJests = <T extends Options>(options?: T): options is T & { filename: string } =>
    Boolean(options?.importModuleDynamically) && isInstalled(options?.filename ?? '');

  vm.compileFunction = (source, parameters = [], options): ReturnType<typeof compileFunction> => {
    const script =
      isJests(options) && options.parsingContext
        ? cache.compile(sandboxKey(options.filename, parameters), source, {
            filename: options.filename,
            parameters,
          })
        : undefined;
    if (!script) return compileFunction(source, parameters, options);
    const body = script.runInContext(options?.parsingContext as vm.Context) as ModuleBody;
    if (!delegatesImport(options?.filename ?? '')) return body;
    const importer = compileFunction('return import(it)', ['it'], options);
    return function (this: unknown, ...values: unknown[]) {
      return body.call(this, ...parameters.map((_name, place) => values[place]), importer);
    };
  };

  vm.Script = new Proxy(Script, {
    construct(target, args: [string, Options?], newTarget): object {
      const [source, options] = args;
      const script = isJests(options)
        ? cache.compile(sandboxKey(options.filename, []), source, options)
        : undefined;
      return script ?? (Reflect.construct(target, args, newTarget) as object);
    },
  });
}
