import { promiseHooks } from 'node:v8';
import { during, patch } from '../../shared/system/patch';

/**
 * Enables an async hook without letting Node put ids on every promise, where `toEqual` and
 * snapshots would see them. If something else has asked for the ids, they stay.
 */
export function enableWithoutPromises(hook: { enable(): unknown }): void {
  const hasIds = Object.getOwnPropertySymbols(Promise.resolve()).length > 0;
  during(hasIds ? [] : [patch(promiseHooks, 'createHook', () => () => {})], () => hook.enable());
}
