import Module from 'node:module';
import path from 'node:path';
import { isLoadedCoreModule, withoutMocks } from './mocks';

const JESTS =
  /[\\/]node_modules[\\/](@jest[\\/][^\\/]+|expect|pretty-format|jest-(circus|config|diff|docblock|each|environment-(node|jsdom)|haste-map|leak-detector|matcher-utils|message-util|mock|regex-util|resolve|runner|runtime|snapshot|util|validate|watcher|worker))[\\/]build[\\/]/;
// eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the original.
const { isAbsolute } = path;

/**
 * Lets Jest load its own modules whatever a test has mocked. Jest loads many lazily, as at the first
 * `console.log`. Stock Jest's main process has those loaded already, but a child does not.
 */
export function shieldJestsRequires(): void {
  const dependencies = new WeakSet<Module>();
  const adopt = (module: Module): void => {
    if (dependencies.has(module)) return;
    dependencies.add(module);
    module.children.forEach(adopt);
  };
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
  Module.prototype.require = new Proxy(Module.prototype.require, {
    apply(require, from: Module | undefined, args: [string]): unknown {
      const load = (): unknown => Reflect.apply(require, from, args);
      const [request] = args;
      if (!from?.children || typeof request !== 'string') return load();
      // Only Jest's own modules get the real functions.
      // User code that Jest loads by absolute path, such as an environment, keeps any mock.
      const isJests = isAbsolute(request)
        ? JESTS.test(request)
        : dependencies.has(from) || JESTS.test(from.filename);
      if (!isJests || isLoadedCoreModule(request)) return load();
      const known = from.children.length;
      const loaded = withoutMocks(load);
      from.children.slice(known).forEach(adopt);
      return loaded;
    },
  });
}
