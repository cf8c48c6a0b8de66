import Module from 'node:module';
import path from 'node:path';
import { isOwnFile } from '../system/own-files';
import { type CodeCache, tryScript } from './code-cache';

type Compile = (this: Module, source: string, file: string, ...rest: unknown[]) => unknown;

type Resolve = (request: string, parent?: Module, isMain?: boolean, options?: unknown) => string;

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];
const PACKAGE = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)[\\/]/;
const REQUIRE = /\brequire\(["']((?:@[\w.-]+\/)?\w[\w.-]*)/g;
const TOOLS =
  /^(@jest\/.*|(babel|ts)-jest|typescript|jest-(circus|environment-(node|jsdom)|haste-map|message-util|resolve|runner|runtime|snapshot|util))$/;

/**
 * Makes Node's `require` use the cache for Jest, its usual transformers and what those require by
 * name. Node still reads each file. Other code is left alone, because a script made here
 * has no `import()`, and no reading of unknown code can rule one out.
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
  const loader = Module as unknown as { _resolveFilename: Resolve };
  const { _resolveFilename } = loader;
  loader._resolveFilename = function (...args): string {
    const [request, parent, , options] = args;
    const find = (): string => _resolveFilename.apply(this, args);
    // An absolute path is how a tool loads the user's code.
    const isTools = parent && tools.has(parent) && !options && !path.isAbsolute(request);
    return isTools ? cache.resolve(`${parent.path}\0${request}`, find) : find();
  };

  prototype._compile = function (source, filename, ...rest): unknown {
    const isOurs = (rest[0] ?? 'commonjs') === 'commonjs' && isTool(filename);
    if (isOurs) unread.push(source);
    if (isOurs) tools.add(this);
    const recipe = { filename, parameters: PARAMETERS, isCacheable: neverImports };
    const script = isOurs ? cache.compile(source, recipe) : undefined;
    if (!script) return _compile.call(this, source, filename, ...rest);
    // Node makes the module's `require`, as it does for any other.
    const values = _compile.call(this, 'return arguments', filename, ...rest) as unknown[];
    return Reflect.apply(script.runInThisContext() as () => unknown, this.exports, values);
  };
}

function neverImports(code: string): boolean {
  const call = /(?<![\w$])(?<!\.(?=import))(import|eval|Function)\s*(?=\((?!\))|\/[*/])/g;
  // This breaks a real call, and leaves strings and comments sound.
  return !call.test(code) || Boolean(tryScript(code.replace(call, '$1 #'), {}));
}
