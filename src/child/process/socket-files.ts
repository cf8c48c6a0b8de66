import { subscribe } from 'node:diagnostics_channel';
import path from 'node:path';
import type { Link } from '../../shared/protocol/events';
import { identifySocket } from '../../shared/system/socket-file';

interface Server {
  /** Node sets `_pipeName` only for a server that has made its socket's file itself. */
  _pipeName?: string;
  _handle?: { close: (...args: unknown[]) => unknown };
}

const cwd = process.cwd.bind(process);
// eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the original.
const { resolve } = path;

export function reportSocketFiles(link: Link): void {
  subscribe('tracing:net.server.listen:asyncEnd', (message) => {
    const { _pipeName: name, _handle: handle } = (message as { server: Server }).server;
    if (!name || !handle) return;
    const file = name.startsWith('/') ? name : resolve(cwd(), name);
    const identity = identifySocket(file);
    if (!identity) return;
    link.emit({ type: 'socket-file', file, identity, isOpen: true });
    // The handle's `close` is wrapped, since it removes the socket file at once, while the `close` event waits for connections.
    handle.close = new Proxy(handle.close, {
      apply(close, self, args): unknown {
        const outcome: unknown = Reflect.apply(close, self, args);
        link.emit({ type: 'socket-file', file, identity, isOpen: false });
        return outcome;
      },
    });
  });
}
