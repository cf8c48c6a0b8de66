import { promiseHooks } from 'node:v8';

/**
 * Enables an async hook without letting Node put ids on every promise, where `toEqual` and
 * snapshots would see them. If something else has asked for the ids, they stay.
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
