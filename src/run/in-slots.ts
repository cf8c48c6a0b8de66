export async function inSlots<T>(
  items: readonly T[],
  slots: number,
  use: (item: T, slot: number) => Promise<void>,
): Promise<void> {
  const shared = items.values();
  const fill = async (_: unknown, index: number): Promise<void> => {
    for (const item of shared) await use(item, index + 1);
  };
  await Promise.all(Array.from({ length: slots }, fill));
}
