import diagnostics from 'node:diagnostics_channel';
import type { Tree } from '../../shared/protocol/events';
import { activeHandles, handleOf } from '../../shared/system/internals';
import { activeResources, timers } from '../../shared/system/unmocked';
import { countIdlePipes } from './subprocesses';

const { subscribe, unsubscribe } = diagnostics;

/** The successive waits, in milliseconds, for closing handles to finish. A job that leaves no handle does not wait. */
const GRACES = [0, 10, 40, 100];
const LISTEN = 'tracing:net.server.listen:asyncStart';

/** Returns a function that lists the kinds of handle that were opened after this call and are still open. */
export function watchHandles(): () => string[] {
  const before = activeResources();
  const idleBefore = countPipes();
  return () => {
    const idle = Math.max(countPipes() - idleBefore, 0);
    const unclaimed = [...before, ...Array<string>(idle).fill('PipeWrap')];
    return activeResources().filter((kind) => {
      const index = unclaimed.indexOf(kind);
      if (index !== -1) unclaimed.splice(index, 1);
      // Immediates are never reported as leaks, since the one in which Jest ends a file would always be among them.
      return index === -1 && kind !== 'Immediate';
    });
  };
}

/** Counts the pipes that Node lists and that are no leak. Stdin is one from its first use on, since it never closes. */
function countPipes(): number {
  const stdin = activeHandles().filter((it) => it.fd === 0);
  return countIdlePipes() + Number(stdin.some((it) => handleOf(it)?.hasRef?.()));
}

export async function findLeaks(opened: () => string[]): Promise<string[]> {
  for (const grace of GRACES) {
    if (opened().every((kind) => kind === 'Timeout')) break;
    await new Promise((resolve) => timers.setTimeout(() => timers.setImmediate(resolve), grace));
  }
  return opened();
}

/** Starts to watch for handles as a test file loads. The returned function stops watching, and says what is still open. */
export function watchLoading(): () => Tree['leaves'] {
  const opened = watchHandles();
  let listens: Tree['leaves'];
  const onListen = (message: unknown): void => {
    const { port, path } = (message as { options: { port?: unknown; path?: unknown } }).options;
    listens = Number(port) > 0 || path ? 'address' : (listens ?? 'handles');
  };
  subscribe(LISTEN, onListen);
  return () => {
    unsubscribe(LISTEN, onListen);
    return listens ?? (opened().length > 0 ? 'handles' : undefined);
  };
}
