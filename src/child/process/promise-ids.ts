import { promiseHooks } from 'node:v8';

/**
 * An async hook would also put ids on every promise, where `toEqual` and snapshots see them. This
 * keeps Node from doing so, unless something else has asked for it.
 */
export function enableWithoutPromises(hook: { enable(): unknown }): void {
  const api = promiseHooks as unknown as Record<'createHook', unknown>;
  const { createHook } = api;
  if (Object.getOwnPropertySymbols(Promise.resolve()).length === 0) api.createHook = () => () => {};
  try {
    hook.enable();
  } finally {
    api.createHook = createHook;
  }
}
