// Jest copies the pid into the module that it makes for `import … from 'node:process'`, so a fork must correct that copy.
import vm from 'node:vm';

type Synthetic = vm.SyntheticModule;

const { SyntheticModule } = vm as Partial<typeof vm>;
const IMPORT =
  /\b(?:(import|export)\s*(?:[\w$]+\s*,\s*)?([{*])[^'"`;]*from|import\s*\()\s*['"`](?:node:)?process['"`]/g;

/** Whether a module's source may import `pid` or `ppid` from `node:process`, a read that no spy can see. */
export function importsPid(code: string): boolean {
  if (!SyntheticModule || !/process['"`]/.test(code)) return false;
  return [...code.matchAll(IMPORT)].some(([statement, verb, opening]) => {
    if (opening === '{') return /\bp?pid\b/.test(statement);
    return verb === 'export' || /\bp?pid\b/.test(code);
  });
}

/** Tracks Jest's copies of `node:process`. Returns a function that gives those copies a fork's own pid and ppid. */
export function trackProcessModules(): (ids: { pid: number; ppid: number }) => void {
  if (!SyntheticModule) return () => {};
  const modules: WeakRef<Synthetic>[] = [];
  const tracking = new Proxy(SyntheticModule, {
    construct(target, args, newTarget): Synthetic {
      const module = Reflect.construct(target, args, newTarget) as Synthetic;
      if (/^(node:)?process$/.test(module.identifier)) modules.push(new WeakRef(module));
      return module;
    },
  });
  Reflect.set(vm, 'SyntheticModule', tracking);
  return ({ pid, ppid }) => {
    for (const module of modules.map((it) => it.deref())) {
      if (module?.status !== 'evaluated') continue;
      module.setExport('pid', pid);
      module.setExport('ppid', ppid);
    }
  };
}
