import { isMock } from '../../shared/jest/internals';
import { codeOf } from '../../shared/system/unmocked';

/** The transformed code of the project's own modules, by their paths. */
export type Codes = Map<string, string>;

/**
 * Tells whose code a callback is. That of Node and jsdom is from outside the sandbox. A mock, a bound function or a
 * promise's `resolve` may lead to any code, and so counts as the project's.
 */
export function authorOf(callback: object, codes: Codes): 'project' | 'library' | 'outside' {
  if (isMock(callback)) return 'project';
  if (callback instanceof Function) return 'outside';
  const code = codeOf(callback);
  const isOwn =
    code.includes('[native code]') || [...codes.values()].some((it) => it.includes(code));
  return isOwn ? 'project' : 'library';
}
