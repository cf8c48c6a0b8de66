import Module from 'node:module';

type Load = (...args: unknown[]) => unknown;

/** Jest 30's resolver, which starts no thread and keeps nothing open. */
const JESTS_ADDON = /[\\/](@unrs|unrs-resolver)[\\/]/;
const FFI = 'node:ffi';

/** Calls `beforeAddon` before native code is loaded, as an addon or through `node:ffi`. */
export function watchAddons(beforeAddon: () => void): void {
  const watch = (owner: object, name: string, isAddon: (args: unknown[]) => boolean): void => {
    const watched = new Proxy(Reflect.get(owner, name) as Load, {
      apply: (load, self, args): unknown => {
        if (isAddon(args)) beforeAddon();
        return Reflect.apply(load, self, args);
      },
    });
    Reflect.set(owner, name, watched);
  };
  watch(process, 'dlopen', ([, file]) => !JESTS_ADDON.test(String(file)));
  if (!Module.isBuiltin(FFI)) return;
  // `node:ffi` opens libraries without `process.dlopen`, so asking for that module counts as an addon.
  watch(Module, '_load', ([name]) => name === FFI);
  watch(process, 'getBuiltinModule', ([name]) => name === FFI);
}
