// Forks exit through this file, since Node's own exit would wait for threads that only the template has.
import util from 'node:util';
import { writeRaw } from '../../system/unmocked';
import { addressOf, bind, type Word } from '../../system/libc';

interface Internals {
  reallyExit(code?: number): void;
  _fatalException(error: unknown, isRejection: boolean): boolean;
}

const { inspect } = util;
const flush = bind('int fflush(uintptr_t)');
const exit = bind<never>('void exit(int)');
const onExit = bind('int on_exit(uintptr_t, uintptr_t)');
const atExit = bind('int __cxa_atexit(uintptr_t, uintptr_t, uintptr_t)');
const currentIsolate = bind<Word>('uintptr_t _ZN2v87Isolate13TryGetCurrentEv()');
const addCleanupHook = bind(
  'void _ZN4node25AddEnvironmentCleanupHookEPN2v87IsolateEPFvPvES3_(uintptr_t, uintptr_t, uintptr_t)',
);
const [EXIT, EXIT_AT_ONCE, FLUSH] = [addressOf('exit'), addressOf('_exit'), addressOf('fflush')];
/** Node's exit code for an error in an `uncaughtException` handler. */
const HANDLER_FAILED = 7;

export const exitAtOnce = bind<never>('void _exit(int)');

let hasAddon = false;

/** Replaces Node's ways to exit. Call this before any sandbox copies `process`. */
export function replaceExits(): void {
  const node = process as unknown as Internals;
  const leave = (code = 0): never => (hasAddon ? exit(code) : (flush(0), exitAtOnce(code)));
  const die = (error: unknown, code: number): never => {
    try {
      writeRaw(
        2,
        `${typeof error === 'string' ? error : inspect(error)}\n\nNode.js ${process.version}\n`,
      );
    } finally {
      leave(code);
    }
    throw error;
  };
  node.reallyExit = (code): never => leave(Number(code ?? 0));
  const handle = node._fatalException.bind(node);
  node._fatalException = (error, isRejection): boolean => {
    try {
      if (handle(error, isRejection)) return true;
    } catch (thrown) {
      return die(thrown, HANDLER_FAILED);
    }
    return die(error, Number(process.exitCode ?? 1));
  };
}

/** Makes a fork run an addon's `atexit` handlers as it exits, but not those of Node itself. Call this before the addon loads. */
export function prepareForAddon(): void {
  if (hasAddon) return;
  hasAddon = true;
  onExit(EXIT_AT_ONCE, 0);
  atExit(FLUSH, 0, 0);
  // A cleanup hook ends the fork with C's `exit`. Node runs hooks in reverse, so the addon's own hooks, added later, run first.
  addCleanupHook(currentIsolate(), EXIT, 0);
  // A fork that fails calls C's `exit` from its `exit` event, since its cleanup hook would exit with 0.
  process.once('beforeExit', () =>
    process.on('exit', () => void (Number(process.exitCode) && exit(Number(process.exitCode)))),
  );
}
