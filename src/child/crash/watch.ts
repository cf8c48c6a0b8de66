import type { Link } from '../../protocol/events';
import { withUnmockedFs } from '../../system/unmocked';
import { loadedAddons, watchAddons } from '../process/addons';
import { captureFrames } from '../process/frames';
import type * as Install from './install';

const IS_SUPPORTED = process.platform === 'linux' && process.arch === 'x64';

/**
 * Tells the parent of each addon that this process loads. With `crashStacks`, the first addon also
 * brings the crash handler, so a process that loads none pays nothing for it. Returns a function that
 * tells whether there has been an addon.
 */
export function watchForCrashes(link: Link, crashStacks: boolean): () => boolean {
  let hasAddon = false;
  const preloaded = loadedAddons();
  let handler: 'wanted' | 'installing' | 'settled' =
    crashStacks && IS_SUPPORTED ? 'wanted' : 'settled';
  const beforeAddon = (file: string): void => {
    // Installing the handler loads koffi, which is an addon but not the project's.
    if (handler === 'installing') return;
    hasAddon = true;
    // At a crash in an addon's start-up, the frames of the loader would hide the caller.
    link.emit({ type: 'addon-start', file, frames: captureFrames() });
    if (handler === 'settled') return;
    handler = 'installing';
    try {
      withUnmockedFs(() =>
        (module.require('./install') as typeof Install).installCrashHandler(preloaded),
      );
    } catch {
      // Without koffi or glibc, the failure for a crash lists the addons.
    }
    handler = 'settled';
  };
  const afterAddon = (): void => {
    if (handler !== 'installing') link.emit({ type: 'addon-end' });
  };
  watchAddons(beforeAddon, afterAddon);
  for (const file of preloaded) {
    beforeAddon(file);
    afterAddon();
  }
  return () => hasAddon;
}
