import v8 from 'node:v8';
import vm from 'node:vm';

type Collect = (options: { type: 'minor' }) => void;

const gc = (globalThis.gc as Collect | undefined) ?? borrowCollector();

/** Empties V8's young generation, which each fork would otherwise copy for itself. */
export function settleHeap(): void {
  // Garbage is collected twice to empty V8's young generation, which an object leaves the second time that it survives.
  gc({ type: 'minor' });
  gc({ type: 'minor' });
}

function borrowCollector(): Collect {
  v8.setFlagsFromString('--expose-gc');
  const collect = vm.runInNewContext('gc') as Collect;
  v8.setFlagsFromString('--no-expose-gc');
  return collect;
}
