import Module from 'node:module';
import { isJests } from '../../shared/jest/internals';
import { intercept } from '../../shared/system/patch';
import { isAbsolute } from '../../shared/system/unmocked';
import { isLoadedCoreModule, withoutMocks } from './mocks';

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
  intercept(Module.prototype, 'require', (require, from: Module | undefined, args: [string]) => {
    const load = (): unknown => Reflect.apply(require, from, args);
    const [request] = args;
    if (!from?.children || typeof request !== 'string') return load();
    // Only Jest's own modules get the real functions.
    // User code that Jest loads by absolute path, such as an environment, keeps any mock.
    const isShielded = isAbsolute(request)
      ? isJests(request)
      : dependencies.has(from) || isJests(from.filename);
    if (!isShielded || isLoadedCoreModule(request)) return load();
    const known = from.children.length;
    const loaded = withoutMocks(load);
    from.children.slice(known).forEach(adopt);
    return loaded;
  });
}
