const HANDLES: Record<string, string> = {
  FSEventWrap: 'file watcher',
  MessagePort: 'worker thread or message port',
  PipeWrap: 'pipe',
  ProcessWrap: 'child process',
  StatWatcher: 'file watcher',
  TCPServerWrap: 'TCP server',
  TCPSocketWrap: 'TCP socket',
  Timeout: 'timer',
  UDPWrap: 'UDP socket',
};

/** Words what a group left behind, if anything. */
export function describeLeaks(
  place: string,
  handles: string[],
  strays: string[],
): string | undefined {
  const kinds = [
    ...handles.map((kind) => (HANDLES[kind] ? `${HANDLES[kind]} (${kind})` : kind)),
    ...strays.map((command) => `running process (${command})`),
  ];
  if (kinds.length === 0) return undefined;
  const list = [...new Set(kinds)].map((kind) => {
    const count = kinds.filter((other) => other === kind).length;
    return count === 1 ? kind : `${count} × ${kind}`;
  });
  return (
    `Leak in ${place}: ${list.join(', ')}.\n` +
    'It was cut off with the process, and might have failed a test had it gone on. Wait for it or close it, ' +
    'or change the leakTimeout or leaks setting.'
  );
}
