import type { Link } from '../../shared/protocol/events';
import { toPlainError } from '../../shared/protocol/plain';
import type { Listener } from './listeners';

/** An exit handler of an earlier test, of an earlier file or of the set-up, in a process whose test expects an exit. */
export interface Leftover {
  handler: Listener;
  sandbox: NodeJS.Process;
  link: Link;
  file: { name: string };
  /** Whether the handler's failure is an error, as at a normal end, and not only a warning. */
  isMarked: boolean;
}

/**
 * Runs leftover exit handlers, so that they can clean up. The parent leaves their output and their exit code out of the
 * expected exit. `runAtExit` takes a callback for the case that one of them calls `process.exit`.
 */
export function runLeftovers(
  leftovers: Leftover[],
  runAtExit: (callback: () => void) => () => void,
): void {
  const link = leftovers[0]?.link;
  if (!link) return;
  const code = Number(process.exitCode ?? 0);
  link.ask({ type: 'flush' });
  link.emit({ type: 'leftover-handlers', code });
  for (const leftover of leftovers) {
    const { handler, sandbox } = leftover;
    const check = (given: unknown): void => {
      if (given && given !== code) report(leftover, `It set the exit code to ${Number(given)}.`);
    };
    const cancel = runAtExit(() => check(process.exitCode));
    try {
      Reflect.set(sandbox, 'exitCode', code);
      Reflect.apply(handler, sandbox, [code]);
      check(sandbox.exitCode);
    } catch (error) {
      const { message, stack } = toPlainError(error);
      report(leftover, stack || message);
    }
    cancel();
  }
  process.exitCode = code;
  link.ask({ type: 'flush' });
  link.emit({ type: 'leftover-handlers', code: undefined });
}

function report({ link, file, isMarked }: Leftover, reason: string): void {
  const text = `A handler of "exit" that an earlier test or the set-up added in ${file.name} failed.\n${reason}`;
  link.emit(
    isMarked ? { type: 'late-error', error: toPlainError(text) } : { type: 'warning', text },
  );
}
