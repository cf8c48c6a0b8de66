import { unlinkSync } from 'node:fs';
import type { ProcessEvent } from '../../shared/protocol/events';
import { tryOr } from '../../shared/system/fallback';
import { identifySocket } from '../../shared/system/socket-file';

/** Tracks the files of the Unix sockets that a child listens on, since a file that is left blocks the next `listen`. */
export class SocketFiles {
  readonly #identities = new Map<string, string>();

  note({ file, identity, isOpen }: ProcessEvent & { type: 'socket-file' }): void {
    if (isOpen) this.#identities.set(file, identity);
    else if (this.#identities.get(file) === identity) this.#identities.delete(file);
  }

  /** Removes the socket files of a child that has ended. Any other file that has taken a socket's place stays. */
  remove(): void {
    // A socket file that cannot be removed is left, since the next `listen` on that path fails with a clear error.
    for (const [file, identity] of this.#identities)
      if (identifySocket(file) === identity) tryOr(undefined, () => unlinkSync(file));
  }
}
