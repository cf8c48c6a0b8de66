import { isPromise } from '../../shared/system/unmocked';

type Watcher = (failure?: { error: unknown }) => void;

/**
 * Wraps Jest's `expect`, so that `watcher` is called when each assertion ends. `watcher` gets the error of a failed one
 * even if other code catches that error. An assertion is wrapped only while `isOn` returns true.
 */
export function watchExpect<F extends object>(expect: F, isOn: () => boolean, watcher: Watcher): F {
  const fail = (error: unknown): never => {
    watcher({ error });
    throw error;
  };
  const pass = (result: unknown): unknown => (watcher(), result);
  /** Watches a matcher, or an object that holds matchers, such as `.rejects.not`. */
  const watch = (part: unknown, holder?: object): unknown => {
    if (Object(part) !== part) return part;
    return new Proxy(part as object, {
      get: (target, key) =>
        (typeof target === 'function'
          ? Reflect.get(target, key)
          : watch(Reflect.get(target, key), target)) as unknown,
      apply(matcher, _self, args): unknown {
        let result: unknown;
        try {
          result = Reflect.apply(matcher as () => unknown, holder, args);
        } catch (error) {
          fail(error);
        }
        return isPromise(result) ? result.then(pass, fail) : pass(result);
      },
    });
  };
  return new Proxy(expect, {
    get(target, key): unknown {
      const value: unknown = Reflect.get(target, key);
      return key === 'assertions' && isOn() ? watch(value, target) : value;
    },
    apply(target, self, args): unknown {
      const matchers: unknown = Reflect.apply(target as () => unknown, self, args);
      return isOn() ? watch(matchers) : matchers;
    },
  });
}

export function isFromExpect(error: unknown): boolean {
  const object = Object(error) as { message?: unknown };
  return (
    'matcherResult' in object ||
    object.constructor?.name === 'JestAssertionError' ||
    (typeof object.message === 'string' && object.message.includes('Matcher error'))
  );
}
