import type { Link } from '../../shared/protocol/events';
import { during, patch } from '../../shared/system/patch';

/** Node prints each of these kinds of warning once in a process, so a run would repeat them for every process. */
const ONCE_PER_PROCESS = new Set(['ExperimentalWarning', 'DeprecationWarning']);

let isStderrObserved = false;

/** Keeps Node's warnings on stderr while a test expects its process to exit, since that test may check stderr. */
export function keepWarningsOnStderr(isKept: boolean): void {
  isStderrObserved = isKept;
}

/** Sends Node's once-per-process warnings to the parent. Node's own listener formats them, so its flags still apply. */
export function forwardNodeWarnings(link: Link): void {
  const print = process.listeners('warning').find(({ name }) => name === 'onWarning');
  if (!print) return;
  const { stderr } = process;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- The method is only compared.
  const { write } = stderr;
  const onWarning = (warning: (Error & { code?: string }) | undefined): void => {
    // If a test has replaced `stderr.write`, Node's warning goes to that replacement and not to the parent.
    if (
      !warning ||
      !ONCE_PER_PROCESS.has(warning.name) ||
      isStderrObserved ||
      stderr.write !== write
    )
      return print(warning as Error);
    const key = `${warning.name} ${warning.code} ${warning.message}`;
    const send = (text: string): void => link.emit({ type: 'node-warning', key, text });
    during([patch(stderr, 'write', send)], () => print(warning));
  };
  process.off('warning', print).prependListener('warning', onWarning);
}
