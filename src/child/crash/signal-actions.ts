// This file builds `struct sigaction` and `sigset_t` as glibc lays them out on x64.

export const [SA_SIGINFO, SA_ONSTACK, SA_NODEFER] = [0x4, 0x8000000, 0x40000000];

const MASK_WORDS = 16;
export const FLAGS = 1 + MASK_WORDS;

export function maskWords(signals: readonly number[]): bigint[] {
  const bits = signals.reduce((mask, signal) => mask | (1n << BigInt(signal - 1)), 0n);
  return [bits, ...Array<bigint>(MASK_WORDS - 1).fill(0n)];
}

export function actionWords(handler: bigint | number, flags: number): bigint[] {
  return [BigInt(handler), ...maskWords([]), BigInt(flags), 0n];
}
