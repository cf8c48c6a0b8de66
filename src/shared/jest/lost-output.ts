/** The error codes of a write to a pipe whose reader has gone, or to a terminal that has closed. */
const NO_READER = new Set(['EPIPE', 'EIO', 'ECONNRESET']);

const lost = new WeakSet<NodeJS.WriteStream>();

/**
 * Lets Jest reach its reports and `globalTeardown` after the reader of its stdout or stderr has gone. This starts
 * before any signal, since a write can fail before the Ctrl-C that ended the reader reaches Jest.
 */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr])
    if (!stream.listeners('error').includes(onError)) stream.on('error', onError);
}

export function hasLostReader(stream: NodeJS.WriteStream): boolean {
  return lost.has(stream);
}

function onError(this: NodeJS.WriteStream, error: NodeJS.ErrnoException): void {
  if (NO_READER.has(error.code ?? '')) lost.add(this);
  else if (this.listenerCount('error') === 1) throw error;
}
