import v8 from 'node:v8';
import { findNodeFlag } from '../../shared/system/node-flags';

const FLAG = '--semi-space-growth-factor';
const DEFAULT_FACTOR = 2;
const GROWN = 8 * 2 ** 20;
const MOST_ROUNDS = 12;

/**
 * Has V8 grow its young generation to full size in one step. Loading Jest would take five steps, and copy all
 * that has loaded at each. A flag on the command line would do the same, but tests and their threads could see
 * that flag, and V8 refuses cached code that was made under other flags.
 */
export function growYoungHeap(): void {
  // V8's young generation is left at its default size from Node 24 on, where growing it costs as much time as it saves.
  if (parseInt(process.versions.node) > 22 || findNodeFlag(/semi-space|freeze-flags/)) return;
  const sizeNow = (): number =>
    v8.getHeapSpaceStatistics().find((it) => it.space_name === 'new_space')?.space_size ?? GROWN;
  v8.setFlagsFromString(`${FLAG}=32`);
  // To make V8 grow its young generation, dummy arrays are allocated and kept alive through garbage collections.
  const survivors: unknown[] = [];
  for (let round = 0; round < MOST_ROUNDS && sizeNow() < GROWN; round++) {
    for (let count = 0; count < 8; count++) survivors.push(new Array(4000));
  }
  v8.setFlagsFromString(`${FLAG}=${DEFAULT_FACTOR}`);
}
