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
  /** The signal, its `si_code`, the process and the thread. */
  signal: '[signal]',
  /** The signal's `sa_flags`, the address of the fault or the sender, the stack pointer, and a page fault's flags. */
  fault: '[fault]',
  /** This part and the next two have a line from glibc's `backtrace_symbols_fd` for each address. */
  instruction: '[instruction]',
  /** The word on top of the stack, which names the caller after a call to a bad address. */
  topOfStack: '[top of stack]',
  backtrace: '[backtrace]',
};

/** A function on the native stack. */
export interface NativeFrame {
  /** The path of its library. A frame in Node itself has none. */
  library?: string;
  name?: string;
  /** Its address within the library, as `addr2line` takes it, if the library has no name for it. */
  offset?: string;
}

/** What the crashing code did. */
export type Fault =
  | { kind: 'read' | 'write' | 'jump'; address: string }
  | { kind: 'bad-address' | 'stack-overflow' | 'instruction' | 'raised' | 'sent' };

/** What is known of the native side of a crash. */
export interface Crash {
  /** The addons that the process has loaded, oldest first. */
  addons: string[];
  fault?: Fault;
  /** Innermost first. */
  frames: NativeFrame[];
  isOnOtherThread?: boolean;
}
