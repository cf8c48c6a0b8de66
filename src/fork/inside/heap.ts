import v8 from 'node:v8';
import vm from 'node:vm';

v8.setFlagsFromString('--expose-gc');
const gc = vm.runInNewContext('gc') as (options?: { type: 'minor' }) => void;
v8.setFlagsFromString('--no-expose-gc');

/** Empties V8's young generation, which each fork would otherwise copy for itself. */
export function settleHeap(): void {
  // An object moves out the second time that it survives.
  gc({ type: 'minor' });
  gc({ type: 'minor' });
}
