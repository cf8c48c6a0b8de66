import { readFileSync } from 'node:fs';
import { CRASH_SIGNALS } from '../../shared/protocol/crash';
import { bind, findAddress, type Word } from '../../shared/system/libc';
import { MACHINE_CODE, STATE, UNWIND_ENTRY } from './machine-code';
import { Program } from './program';
import { actionWords, FLAGS, SA_ONSTACK, SA_SIGINFO } from './signal-actions';
import { addSteps } from './steps';

// musl has no `backtrace`, so this module fails to load there.
const backtrace = bind('int backtrace(void *, int)');
const registerFrame = bind('void __register_frame(uintptr_t)');
const mmap = bind<Word>('intptr_t mmap(uintptr_t, size_t, int, int, int, long)');
const mprotect = bind('int mprotect(uintptr_t, size_t, int)');
const memcpy = bind('void memcpy(uintptr_t, void *, size_t)');
const sigaction = bind('int sigaction(int, void *, void *)');
const sigaltstack = bind('int sigaltstack(void *, void *)');
const getpid = bind('int getpid()');

const [PROT_READ, PROT_WRITE, PROT_EXEC] = [1, 2, 4];
const [MAP_PRIVATE, MAP_ANONYMOUS, SS_DISABLE] = [0x2, 0x20, 2n];
const PROGRAM_SIZE = 16 * 1024;
/** The bytes in each of the crash handler's stacks. A large size is cheap, since unused pages take no memory. */
const STACK_SIZE = 1024 * 1024;
/** The spare bytes beyond the stack limit that V8 is given, since V8 overruns that limit a little. */
const STACK_MARGIN = 128 * 1024;

/** The symbol of Node's handler for SIGSEGV, which deals with WebAssembly's traps and passes on any other fault. */
const NODES_HANDLER = '_ZN4node25TrapWebAssemblyOrContinueEiP9siginfo_tPv';
const REGISTER = '_ZN4node21RegisterSignalHandlerEiPFviP9siginfo_tPvEb';

/**
 * Installs the crash handler for each crash signal that has no handler yet. `preloaded` lists the addons that
 * this process has loaded already. Throws if the system does not allow the handler.
 */
export function installCrashHandler(preloaded: readonly string[]): void {
  const { handler, alternateStack } = loadHandler();
  useAlternateStack(alternateStack);
  for (const signal of Object.values(CRASH_SIGNALS)) {
    const action = BigUint64Array.from(actionWords(0, 0));
    sigaction(signal, null, action);
    if (action[0] === 0n) {
      sigaction(signal, BigUint64Array.from(actionWords(handler, SA_SIGINFO | SA_ONSTACK)), null);
    } else if (action[0] === findAddress(NODES_HANDLER) && !preloaded.some(mayHaveRegistered)) {
      bind(`void ${REGISTER}(int, uintptr_t, int)`)(signal, handler, 0);
      action[FLAGS] = (action[FLAGS] ?? 0n) | BigInt(SA_ONSTACK);
      sigaction(signal, action, null);
    }
  }
}

/**
 * Maps the crash handler into memory.
 * Its read-only code comes first, so that an overrun of the memory below cannot reach its data.
 */
function loadHandler(): { handler: bigint; alternateStack: bigint } {
  const size = STATE + PROGRAM_SIZE + 2 * STACK_SIZE;
  const handler = BigInt(mmap(0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  if (handler === -1n) throw new Error('The system has no memory for the crash handler.');
  const code = Buffer.from(MACHINE_CODE, 'hex');
  memcpy(handler, code, code.length);
  if (mprotect(handler, STATE, PROT_READ | PROT_EXEC) !== 0)
    throw new Error('The system forbids new machine code.');

  const alternateStack = handler + BigInt(size - STACK_SIZE);
  const program = new Program(handler + BigInt(STATE), PROGRAM_SIZE);
  program.set(program.state.pid, getpid());
  // The stack for the crash handler's C calls grows down from the start of the alternate signal stack.
  program.set(program.state.stack, alternateStack);
  addSteps(program, handler, alternateStack - BigInt(STACK_SIZE - STACK_MARGIN));

  registerFrame(handler + BigInt(UNWIND_ENTRY));
  // `backtrace` is called once before any crash, since its first call loads the unwinder and allocates memory.
  backtrace(new BigUint64Array(1), 1);
  return { handler, alternateStack };
}

/** Sets an alternate signal stack, so that the crash handler can run when the main thread's stack is full. */
function useAlternateStack(start: bigint): void {
  // A `stack_t` holds the stack's address, flags and size.
  const current = new BigUint64Array(3);
  sigaltstack(null, current);
  if ((current[1] ?? 0n) & SS_DISABLE)
    sigaltstack(BigUint64Array.of(start, 0n, BigInt(STACK_SIZE)), null);
}

/** Whether an addon may have registered a SIGSEGV handler with Node, which keeps only one and has no way to ask. */
function mayHaveRegistered(addon: string): boolean {
  return readFileSync(addon).includes(REGISTER);
}
