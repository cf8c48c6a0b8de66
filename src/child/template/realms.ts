// A realm is a global object with its own `Math` and `Date`: Node's own, a sandbox, or another `vm` context.
import vm from 'node:vm';
import { Spies } from './spies';

export type Realm = Partial<typeof globalThis> & { Temporal?: { Now: object } };

/** The native class behind `vm.Script`. Every script that runs in a context passes through its `runInContext`. */
const scripts = Object.getPrototypeOf(vm.Script.prototype) as object;
const { isContext } = vm;
const getGlobal = new vm.Script('this');

export const realmOf = (context: vm.Context): Realm => getGlobal.runInContext(context) as Realm;

/** Calls `onContext` for each new `vm` context, before any code runs in that context. */
export function watchContexts(onContext: (context: vm.Context) => void): void {
  const known = new WeakSet<vm.Context>();
  const meet = (context: vm.Context): vm.Context => {
    if (Object(context) !== context || known.has(context) || !isContext(context)) return context;
    known.add(context);
    onContext(context);
    return context;
  };
  const spies = new Spies();
  spies.replace(vm, 'createContext', (real, self, args) =>
    meet(Reflect.apply(real, self, args) as vm.Context),
  );
  // `runInNewContext` makes its context without calling `vm.createContext`.
  spies.onCall(scripts, 'runInContext', ([context]) => meet(context as vm.Context));
}
