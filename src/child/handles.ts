const { setImmediate, setTimeout } = globalThis;
const activeResources = process.getActiveResourcesInfo.bind(process);

/** Waits, in milliseconds, for handles that are already closing. A clean job skips them all. */
const GRACES = [0, 10, 40, 100];

/** Returns a function that lists the kinds of handle opened since now and still open. */
export function watchHandles(): () => Promise<string[]> {
  const before = activeResources();
  const opened = (): string[] => {
    const unclaimed = [...before];
    return activeResources().filter((kind) => {
      const index = unclaimed.indexOf(kind);
      if (index !== -1) unclaimed.splice(index, 1);
      // Jest ends a file from inside an immediate, which is listed for as long as it runs.
      return index === -1 && kind !== 'Immediate';
    });
  };
  return async () => {
    for (const grace of GRACES) {
      if (opened().every((kind) => kind === 'Timeout')) break;
      await new Promise((resolve) => setTimeout(() => setImmediate(resolve), grace));
    }
    return opened();
  };
}
