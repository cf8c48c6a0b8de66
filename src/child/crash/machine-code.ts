// This file has the bytes that handler.s assembles to, and the memory layout that they expect.

export const MACHINE_CODE = [
  '554889e5534154488d1df20f0000b8ba0000000f0589c131c0f00fb14b08742839c87409b8220000000f05ebf7',
  '837e08fe753748ff4b4874294883ba90000000fc7427e987000000897b10488973184889532048896b28b82700',
  '00000f053b037408488b434048894338488b6b28488b63304c8b633849833c240074524883433848498b7c2408',
  '498b742410498b542418498b4c24204d8b4424284d8b4c2430488b3f488b36488b12488b094d8b004d8b0931c0',
  '41ff1424413b442438498944243875ae498b44244048894338eba3488b5df84c8b65f0c9c30000000000000000',
  '000000000000000000000000000000000000000000000000000000000000001800000000000000017a52000178',
  '10011b0c061090018602000000001000000020000000dcfeffffd90000000000000000000000',
].join('');

/** The byte offset in the machine code of the unwind table, which lets `backtrace` pass through the crash handler's frame. */
export const UNWIND_ENTRY = 256;

/** The byte offset of the crash handler's state, which has one word for each of `FIELDS`. */
export const STATE = 4096;

export const FIELDS = [
  'pid',
  'thread',
  'signal',
  'info',
  'context',
  'frame',
  'stack',
  'next',
  'ending',
  'ticks',
] as const;

/**
 * The layout of one C call of the crash handler, in words: the function, the addresses of
 * six arguments, the result, and the call to jump to on failure.
 */
export const STEP = { words: 9, result: 7, onFailure: 8 };
