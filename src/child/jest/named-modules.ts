// On a host, each module is named before it runs, so that no result can come from stale code.
import { isOwnFile } from '../../system/own-files';
import type { Load } from './load';

const named = new Set<string>();

export function nameModule({ job, link }: Load, file: string): void {
  if (!job.isRemote || named.has(file) || isOwnFile(file)) return;
  named.add(file);
  link.emit({ type: 'loaded', file });
}

/** The project's code outside the sandbox, such as an environment or a resolver, and what it requires. */
export function nameOuterModules(load: Load): void {
  if (!load.job.isRemote) return;
  for (const file of Object.keys(require.cache))
    if (!file.includes('node_modules')) nameModule(load, file);
}
