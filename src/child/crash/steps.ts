// This file lists the crash handler's C calls. The signal-safe calls come first, and a timer limits the others.
import { CRASH_SIGNALS, HEADINGS } from '../../shared/protocol/crash';
import { CHANNEL_FD } from '../../shared/protocol/framing';
import { bind, findAddress, type Word } from '../../shared/system/libc';
import { offset, type Program, type Variable } from './program';
import { actionWords, FLAGS, maskWords, SA_NODEFER, SA_SIGINFO } from './signal-actions';

const fdopen = bind<Word>('uintptr_t fdopen(int, const char *)');
const setbuf = bind('void setbuf(uintptr_t, uintptr_t)');

const SIGNALS = Object.values(CRASH_SIGNALS);
const [SYS_TIMER_CREATE, SYS_TIMER_SETTIME, SYS_TGKILL] = [222, 223, 234];
const [SIG_BLOCK, SIG_UNBLOCK, SIG_DFL] = [0, 1, 0];
const [CLOCK_MONOTONIC, SIGEV_THREAD_ID, STDERR] = [1, 4n, 2];

/** Byte offsets in `siginfo_t` and in `ucontext_t`. */
const INFO = { code: 8, address: 16, size: 24 };
const CONTEXT = { stackPointer: 160, instruction: 168, pageFault: 192, size: 200 };

/** On each timer tick, the crash handler skips a C call that is stuck. After `TICKS` ticks it gives up on the crash report. */
const TICK_NANOSECONDS = 100_000_000;
const TICKS = 15;
const MOST_FRAMES = 64;

/** The symbol of Node's function that prints the JavaScript stack without running JavaScript. Early Node 20 lacks it. */
const DUMP_JAVASCRIPT = '_ZN4node23DumpJavaScriptBacktraceEP8_IO_FILE';
const CURRENT_ISOLATE = '_ZN2v87Isolate13TryGetCurrentEv';
const SET_STACK_LIMIT = '_ZN2v87Isolate13SetStackLimitEm';

/** Builds the list of C calls that the crash handler makes. `stackLimit` is the end of the stack on which they run. */
export function addSteps(program: Program, handler: bigint, stackLimit: bigint): void {
  const stream = openChannel();
  const action = program.store(...actionWords(SIG_DFL, 0));
  program.call('sigaction', program.state.signal, 0, action);
  takeOverSignals(program, handler);
  const timerSteps = startTimer(program);
  // The channel is checked first, since an addon may have closed it and a user's file may now have its descriptor.
  const isChannel = program.call('send', CHANNEL_FD, 0, 0, 0);
  // Node prints the JavaScript stack to stderr, so stderr is redirected to the channel, where the crash report goes.
  const stderr = program.call('dup', STDERR);
  program.call('dup2', CHANNEL_FD, STDERR);
  reportNative(program, stream, offset(action, FLAGS * 8));
  const isolate = reportJavaScript(program, stream, stackLimit);
  program.startEnding([...timerSteps, isChannel, stderr, isolate]);
  program.call('dup2', stderr, STDERR);
  dieBySignal(program);
}

/** Makes the crash handler catch a second crash too, and stops the main thread, so that no test goes on. */
function takeOverSignals(program: Program, handler: bigint): void {
  const { pid, signal } = program.state;
  // SA_ONSTACK is left out, or a second crash would overwrite the first signal's context on the alternate stack.
  const action = program.store(...actionWords(handler, SA_SIGINFO | SA_NODEFER));
  for (const number of SIGNALS) program.call('sigaction', number, action, 0);
  program.call('syscall', SYS_TGKILL, pid, pid, signal);
  program.call('pthread_sigmask', SIG_UNBLOCK, program.store(...maskWords(SIGNALS)), 0);
}

/** Makes the crash handler start a timer, whose signal breaks the crashed thread out of a C call that is stuck. */
function startTimer(program: Program): Variable[] {
  const { signal, thread, ticks } = program.state;
  program.set(ticks, TICKS);
  // A `struct sigevent` holds a value, then `sigev_signo` and `sigev_notify` in one word, and then the thread's id.
  const event = program.store(0, SIGEV_THREAD_ID << 32n, 0, 0, 0, 0, 0, 0);
  program.call('memcpy', event + 8n, signal.at, 4);
  program.call('memcpy', event + 16n, thread.at, 4);
  const timer = program.variable(0);
  const times = program.store(0, TICK_NANOSECONDS, 0, TICK_NANOSECONDS);
  return [
    program.call('syscall', SYS_TIMER_CREATE, CLOCK_MONOTONIC, event, timer.at),
    program.call('syscall', SYS_TIMER_SETTIME, timer, 0, times, 0),
  ];
}

/** Adds the C calls that write the crash report. `flags` holds the `sa_flags` with which the signal was caught. */
function reportNative(program: Program, stream: bigint, flags: Variable): void {
  const { state } = program;
  const print = (format: string, ...values: Variable[]): unknown =>
    program.call('fprintf', stream, format, ...values);
  const printPlaces = (
    heading: string,
    ...places: [bigint | Variable, number | Variable]
  ): void => {
    print(`\n${heading}\n`);
    program.call('backtrace_symbols_fd', ...places, CHANNEL_FD);
  };

  print('\x1e{"type":"crash"}\n');
  const [info, context] = [program.reserve(INFO.size), program.reserve(CONTEXT.size)];
  program.call('memcpy', info, state.info, INFO.size);
  program.call('memcpy', context, state.context, CONTEXT.size);
  const stackPointer = offset(context, CONTEXT.stackPointer);
  print(
    `\n${HEADINGS.signal}\n%d %d %d %d\n`,
    state.signal,
    offset(info, INFO.code),
    state.pid,
    state.thread,
  );
  print(
    `\n${HEADINGS.fault}\n0x%x 0x%lx 0x%lx 0x%lx\n`,
    flags,
    offset(info, INFO.address),
    stackPointer,
    offset(context, CONTEXT.pageFault),
  );
  printPlaces(HEADINGS.instruction, offset(context, CONTEXT.instruction).at, 1);
  printPlaces(HEADINGS.topOfStack, stackPointer, 1);
  const frames = program.reserve(MOST_FRAMES * 8);
  printPlaces(HEADINGS.backtrace, frames, program.call('backtrace', frames, MOST_FRAMES));
}

/**
 * Adds the C calls that print the JavaScript stack. They come last, since they alone allocate memory.
 * Returns the variable for V8's isolate, which is 0 on a thread with no JavaScript.
 */
function reportJavaScript(program: Program, stream: bigint, stackLimit: bigint): Variable {
  const isolate = program.call(CURRENT_ISOLATE);
  program.set(isolate, 0);
  // Printing the JavaScript stack runs V8's parser, which would report an overflow unless told the crash handler's stack limit.
  program.call(SET_STACK_LIMIT, isolate, stackLimit);
  if (findAddress(DUMP_JAVASCRIPT)) program.call(DUMP_JAVASCRIPT, stream);
  return isolate;
}

/** Opens the channel as a C stream with no buffer, so that writing to it never calls malloc. */
function openChannel(): bigint {
  const stream = BigInt(fdopen(CHANNEL_FD, 'w'));
  if (!stream) throw new Error('The channel is closed.');
  setbuf(stream, 0);
  return stream;
}

/** Leaves the signal pending until the crash handler has returned, so that a core dump shows the crash itself. */
function dieBySignal(program: Program): void {
  const { signal } = program.state;
  const mask = program.store(...maskWords([]));
  const byDefault = program.store(...actionWords(SIG_DFL, 0));
  program.call('sigaddset', mask, signal);
  program.call('pthread_sigmask', SIG_BLOCK, mask, 0);
  for (const number of SIGNALS) program.call('sigaction', number, byDefault, 0);
  program.call('raise', signal);
}
