import vm from 'node:vm';
import type { CodeCache } from '../../shared/code-cache/code-cache';
import { during, intercept, patch } from '../../shared/system/patch';
import { isInstalled } from '../../shared/system/paths';

type Options = vm.CompileFunctionOptions | vm.ScriptOptions;

const JEST_29_WRAPPER = '({"Object.<anonymous>":function(module,exports,require,__dirname,';

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
/**
 * Whether the code cache is safe in a sandbox. On Node 20, cached code loses its own `import()`
 * handler, so the cache is used only when native ESM is off and every `import()` fails anyway.
 */
const IS_EXACT = !('SourceTextModule' in vm) && (major >= 22 || (major === 20 && minor >= 11));

/** A placeholder `import()` handler for cached code. Without `--experimental-vm-modules`, Node throws before calling it. */
const importModuleDynamically = (): never => {
  throw new Error('import() needs --experimental-vm-modules.');
};

/**
 * Makes Jest's runtime use the code cache for installed modules, which are most of what it loads and
 * seldom change. Jest 30 compiles modules as functions, and Jest 29 as scripts.
 */
export function cacheSandboxModules(cache: CodeCache): void {
  if (!IS_EXACT) return;
  const isJests = <T extends Options>(options?: T): options is T & { filename: string } =>
    Boolean(options?.importModuleDynamically && isInstalled(options.filename ?? ''));

  intercept(vm, 'compileFunction', (target, self, args: Parameters<typeof vm.compileFunction>) => {
    const [source, parameters, options] = args;
    if (isJests(options) && options.parsingContext && parameters?.[3] === '__dirname') {
      const { filename, parsingContext } = options;
      const script = cache.compile(source, { filename, parameters, importModuleDynamically });
      if (script) return script.runInContext(parsingContext);
    }
    return Reflect.apply(target, self, args);
  });

  vm.Script = new Proxy(vm.Script, {
    construct(target, args: [string, vm.ScriptOptions?], newTarget): object {
      const [source, options] = args;
      const script =
        isJests(options) && source.startsWith(JEST_29_WRAPPER)
          ? cache.compile(source, { ...options, importModuleDynamically })
          : undefined;
      return script ?? (Reflect.construct(target, args, newTarget) as object);
    },
  });
}

/** Runs `create`, and gives each `vm` context that it makes an `import()` handler, which cached code needs on Node 20. */
export function withImportFallback<T>(create: () => T): T {
  if (!IS_EXACT || major >= 22) return create();
  const { createContext } = vm;
  const withHandler: typeof createContext = (sandbox, options) =>
    createContext(sandbox, { importModuleDynamically, ...options });
  return during([patch(vm, 'createContext', withHandler)], create);
}
