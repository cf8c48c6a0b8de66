import { subscribe } from 'node:diagnostics_channel';
import type { Link } from '../../shared/protocol/events';
import { handleOf, pipeNameOf } from '../../shared/system/internals';
import { intercept } from '../../shared/system/patch';
import { identifySocket } from '../../shared/system/socket-file';
import { cwd, resolve } from '../../shared/system/unmocked';

export function reportSocketFiles(link: Link): void {
  subscribe('tracing:net.server.listen:asyncEnd', (message) => {
    const { server } = message as { server: object };
    const name = pipeNameOf(server);
    const handle = handleOf(server);
    if (!name || !handle) return;
    const file = name.startsWith('/') ? name : resolve(cwd(), name);
    const identity = identifySocket(file);
    if (!identity) return;
    link.emit({ type: 'socket-file', file, identity, isOpen: true });
    // The handle's `close` is wrapped, since it removes the socket file at once, while the `close` event waits for connections.
    intercept(handle, 'close', (close, self, args) => {
      const outcome: unknown = Reflect.apply(close, self, args);
      link.emit({ type: 'socket-file', file, identity, isOpen: false });
      return outcome;
    });
  });
}
