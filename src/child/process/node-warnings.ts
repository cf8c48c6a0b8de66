import type { Link } from '../../protocol/events';

/** Node prints each of these once in a process, so a run would repeat it for every process. */
const ONCE_PER_PROCESS = new Set(['ExperimentalWarning', 'DeprecationWarning']);

let isStderrObserved = false;

/** While a test expects its process to exit, the warnings are part of the stderr that it may check. */
export function keepWarningsOnStderr(isKept: boolean): void {
  isStderrObserved = isKept;
}

/** Sends the parent what Node would print of such warnings. Node's own listener still applies its flags. */
export function forwardNodeWarnings(link: Link): void {
  const print = process.listeners('warning').find(({ name }) => name === 'onWarning');
  if (!print) return;
  const { stderr } = process;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- Compared, never called.
  const { write } = stderr;
  const onWarning = (warning: (Error & { code?: string }) | undefined): void => {
    // A test that has replaced the stream's `write` gets the text, as it would from Node.
    if (
      !warning ||
      !ONCE_PER_PROCESS.has(warning.name) ||
      isStderrObserved ||
      stderr.write !== write
    )
      return print(warning as Error);
    const key = `${warning.name} ${warning.code} ${warning.message}`;
    const send = (text: string): void => link.emit({ type: 'node-warning', key, text });
    const own = Reflect.getOwnPropertyDescriptor(stderr, 'write');
    Reflect.defineProperty(stderr, 'write', { value: send, configurable: true, writable: true });
    try {
      print(warning);
    } finally {
      if (own) Reflect.defineProperty(stderr, 'write', own);
      else Reflect.deleteProperty(stderr, 'write');
    }
  };
  process.off('warning', print).prependListener('warning', onWarning);
}
