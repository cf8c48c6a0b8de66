// Many libraries clean up through signal-exit, which acts on a signal only if nothing else listens. This package
// listens, so it must run those handlers itself. All copies of one major version of signal-exit share an emitter.

interface Emitter {
  count?: number;
  emitted?: Record<string, boolean>;
  emit(event: string, code: null, signal: string): unknown;
}

const version3 = (): Emitter | undefined =>
  Reflect.get(process, '__signal_exit_emitter__') as Emitter | undefined;
const version4 = (): Emitter | undefined =>
  Reflect.get(globalThis, Symbol.for('signal-exit emitter')) as Emitter | undefined;

export function countSignalExitListeners(): number {
  return (version3()?.count ?? 0) + (version4()?.count ?? 0);
}

export function runSignalExitHandlers(signal: NodeJS.Signals): void {
  // Only `exit` is sent to version 4 of signal-exit, since that version then runs its `afterExit` handlers by itself.
  version4()?.emit('exit', null, signal);
  const emitter = version3();
  for (const event of ['exit', 'afterexit']) {
    if (!emitter?.emitted || emitter.emitted[event]) continue;
    emitter.emitted[event] = true;
    emitter.emit(event, null, signal);
  }
}
