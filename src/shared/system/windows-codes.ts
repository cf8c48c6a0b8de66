// Windows reports a crash as an exit code. This file maps each code to the signal that Linux gives for the same crash.

const DEATHS: Record<number, [signal: NodeJS.Signals, meaning: string]> = {
  134: ['SIGABRT', "Node's own abort"],
  0x40000015: ['SIGABRT', 'fatal exit'],
  0x80000002: ['SIGBUS', 'misaligned data'],
  0x80000003: ['SIGTRAP', 'breakpoint'],
  0xc0000005: ['SIGSEGV', 'access violation'],
  0xc0000006: ['SIGBUS', 'error in a mapped page'],
  0xc000001d: ['SIGILL', 'illegal instruction'],
  0xc000008e: ['SIGFPE', 'floating-point division by zero'],
  0xc0000090: ['SIGFPE', 'invalid floating-point operation'],
  0xc0000091: ['SIGFPE', 'floating-point overflow'],
  0xc0000094: ['SIGFPE', 'integer division by zero'],
  0xc0000095: ['SIGFPE', 'integer overflow'],
  0xc0000096: ['SIGSEGV', 'privileged instruction'],
  0xc00000fd: ['SIGSEGV', 'stack overflow'],
  0xc000013a: ['SIGINT', 'Ctrl-C'],
  0xc0000374: ['SIGABRT', 'heap corruption'],
  0xc0000409: ['SIGABRT', 'abort() or a failed security check'],
  0xc0000602: ['SIGABRT', 'fail-fast exception'],
  0xe06d7363: ['SIGABRT', 'uncaught C++ exception'],
};

/** Matches the native stack that Node prints as it aborts. Early releases of Node 20 print no heading. */
const NATIVE_STACK = /^(-+ Native stack trace -+| ?1: [0-9A-F]{8})/m;

export function isWindowsOwn(code: number): boolean {
  return code >= 2 ** 30;
}

export function showCode(code: number): string {
  return isWindowsOwn(code) ? `0x${code.toString(16).toUpperCase()}` : String(code);
}

export function readWindowsCode(
  code: number,
  stderr: string,
): { signal: string; windowsCode: string } | undefined {
  // Any program can exit with 134, so that code means an abort only after Node has printed a native stack.
  if (!isWindowsOwn(code) && !NATIVE_STACK.test(stderr)) return undefined;
  const [signal, meaning] = DEATHS[code] ?? [];
  return signal && { signal, windowsCode: `${showCode(code)} (${meaning})` };
}
