// For `import … from 'node:process'`, Jest makes a module with a copy of each property, including the pid.
import vm from 'node:vm';

type Synthetic = vm.SyntheticModule;

const { SyntheticModule } = vm as Partial<typeof vm>;
const IMPORT =
  /\b(?:(import|export)\s*(?:[\w$]+\s*,\s*)?([{*])[^'"`;]*from|import\s*\()\s*['"`](?:node:)?process['"`]/g;

/** Whether a module may use Jest's copy of the pid from `node:process`, which no getter can watch. */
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
