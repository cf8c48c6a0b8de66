import { unlinkSync } from 'node:fs';
import type { ProcessEvent } from '../protocol/process-events';
import { identifySocket } from '../system/socket-file';

/** Keeps the Unix sockets that a child listens on. A file that outlives its process blocks the next `listen`. */
export class SocketFiles {
  readonly #identities = new Map<string, string>();

  note({ file, identity, isOpen }: ProcessEvent & { type: 'socket-file' }): void {
    if (isOpen) this.#identities.set(file, identity);
    else if (this.#identities.get(file) === identity) this.#identities.delete(file);
  }

  /** Call it once the child has ended. Any other file that has taken a socket's place stays. */
  remove(): void {
    for (const [file, identity] of this.#identities) {
      try {
        if (identifySocket(file) === identity) unlinkSync(file);
      } catch {
        // The next `listen` on that path will name the file.
      }
    }
  }
}
