import type { Link } from '../../shared/protocol/events';
import { tryOr } from '../../shared/system/fallback';
import { loadedAddons, unwatched, watchAddons } from '../process/addons';
import { captureFrames } from '../process/frames';
import { withoutMocks } from '../process/mocks';
import type * as Install from './install';

const IS_SUPPORTED = process.platform === 'linux' && process.arch === 'x64';

/**
 * Reports to the parent each addon that this process loads. With `crashStacks`, the first addon also installs the crash
 * handler, so a process with no addon pays nothing. Returns a function that tells whether an addon has loaded.
 */
export function watchForCrashes(link: Link, crashStacks: boolean): () => boolean {
  let hasAddon = false;
  const preloaded = loadedAddons();
  const beforeAddon = (file: string): void => {
    const isFirst = !hasAddon;
    hasAddon = true;
    // The stack is sent before the addon loads, since in a crash during that load the loader's frames hide the caller.
    link.emit({ type: 'addon-start', file, frames: captureFrames() });
    if (!isFirst || !crashStacks || !IS_SUPPORTED) return;
    const install = (): void =>
      (module.require('./install') as typeof Install).installCrashHandler(preloaded);
    // Without koffi or glibc there is no crash handler, and the failure for a crash only lists the addons.
    tryOr(undefined, () => withoutMocks(() => unwatched(install)));
  };
  const afterAddon = (): void => link.emit({ type: 'addon-end' });
  watchAddons(beforeAddon, afterAddon);
  for (const file of preloaded) {
    beforeAddon(file);
    afterAddon();
  }
  return () => hasAddon;
}
