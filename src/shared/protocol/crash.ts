/** The signals of a crash, with their numbers on Linux. V8 ends a process by SIGTRAP when one of its own checks fails. */
export const CRASH_SIGNALS = {
  SIGILL: 4,
  SIGTRAP: 5,
  SIGABRT: 6,
  SIGBUS: 7,
  SIGFPE: 8,
  SIGSEGV: 11,
};

/**
 * The crash handler writes a `crash` event to the channel, and then plain text under these headings.
 * Any part may be missing. Node's own dump of the JavaScript stack comes last.
 */
export const HEADINGS = {
  /** This section of a crash report has the signal, its `si_code`, and the ids of the process and the thread. */
  signal: '[signal]',
  /** This section of a crash report has `sa_flags`, the fault address or sender, the stack pointer and page-fault flags. */
  fault: '[fault]',
  /** The last three sections of a crash report have one line from glibc's `backtrace_symbols_fd` for each address. */
  instruction: '[instruction]',
  /** After a call to a bad address, the value on top of the native stack is the return address, which shows the caller. */
  topOfStack: '[top of stack]',
  backtrace: '[backtrace]',
};

export interface NativeFrame {
  /** The path of the function's library. A function of Node itself has none. */
  library?: string;
  name?: string;
  /** The address within the library, as `addr2line` takes it, for a function that has no name there. */
  offset?: string;
}

export type Fault =
  | { kind: 'read' | 'write' | 'jump'; address: string }
  | { kind: 'bad-address' | 'stack-overflow' | 'instruction' | 'raised' | 'sent' };

export interface Crash {
  /** The addons that the process has loaded, oldest first. */
  addons: string[];
  fault?: Fault;
  /** The native stack, innermost first. */
  frames: NativeFrame[];
  isOnOtherThread?: boolean;
}
