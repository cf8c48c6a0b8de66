import Module from 'node:module';
import { LOADER } from '../../shared/system/internals';
import { intercept } from '../../shared/system/patch';

/** Matches the addon of Jest 30's resolver, which is ignored because it starts no thread and keeps nothing open. */
const JESTS_ADDON = /[\\/](@unrs|unrs-resolver)[\\/]/;
const FFI = 'node:ffi';

let isOwnLoad = false;

/** Runs an action that may load koffi, which must not be taken for an addon of the project. */
export function unwatched<T>(action: () => T): T {
  isOwnLoad = true;
  try {
    return action();
  } finally {
    isOwnLoad = false;
  }
}

export function watchAddons(before: (name: string) => void, after?: () => void): void {
  const watch = (owner: object, name: string, addonOf: (args: unknown[]) => unknown): void => {
    intercept(owner, name, (load, self, args) => {
      const addon = addonOf(args);
      if (isOwnLoad || typeof addon !== 'string') return Reflect.apply(load, self, args);
      before(addon);
      try {
        return Reflect.apply(load, self, args);
      } finally {
        after?.();
      }
    });
  };
  watch(
    process,
    'dlopen',
    ([, file]) => !JESTS_ADDON.test(String(file)) && plainPath(String(file)),
  );
  if (!Module.isBuiltin(FFI)) return;
  // `node:ffi` opens libraries without `process.dlopen`, so asking for that module counts as an addon.
  watch(Module, LOADER.load, ([name]) => name === FFI && FFI);
  watch(process, 'getBuiltinModule', ([name]) => name === FFI && FFI);
}

/** Lists the addons that are already in `require.cache`, such as those that a `--require` flag has loaded. */
export function loadedAddons(): string[] {
  return Object.keys(require.cache).filter((it) => it.endsWith('.node') && !JESTS_ADDON.test(it));
}

/** Removes the prefix for long paths that Node adds to an addon's path on Windows. */
export function plainPath(file: string): string {
  return file.replace(/^\\\\\?\\(UNC\\)?/, (_prefix, isShare) => (isShare ? '\\\\' : ''));
}
