import { loadKoffi } from '../../shared/system/koffi';
import { IS_WINDOWS } from '../../shared/system/platform';

const { pid } = process;

let count: (() => number) | undefined;

/** Counts this process's threads on Windows or macOS. Throws without koffi, or on another system. */
export function countThreads(): number {
  return (count ??= IS_WINDOWS ? bindForWindows() : bindForMacOs())();
}

function bindForWindows(): () => number {
  const kernel = loadKoffi().load('kernel32.dll');
  const take = kernel.func('intptr_t __stdcall CreateToolhelp32Snapshot(uint32_t, uint32_t)');
  const first = kernel.func('int __stdcall Thread32First(intptr_t, void *)');
  const next = kernel.func('int __stdcall Thread32Next(intptr_t, void *)');
  const close = kernel.func('int __stdcall CloseHandle(intptr_t)');
  const [TH32CS_SNAPTHREAD, OWNER] = [4, 3];
  // A THREADENTRY32 has seven words, and starts with its size.
  const entry = Uint32Array.of(28, 0, 0, 0, 0, 0, 0);
  return () => {
    const snapshot: unknown = take(TH32CS_SNAPTHREAD, 0);
    let found = 0;
    for (let read = first; read(snapshot, entry); read = next)
      found += Number(entry[OWNER] === pid);
    close(snapshot);
    if (found === 0) throw new Error('Windows has listed no thread of this process.');
    return found;
  };
}

function bindForMacOs(): () => number {
  const system = loadKoffi().load('/usr/lib/libSystem.B.dylib');
  const read = system.func('int proc_pidinfo(int, int, uint64_t, void *, int)');
  const [PROC_PIDTASKINFO, THREAD_COUNT] = [4, 21];
  const info = new Int32Array(24);
  return () => {
    if (read(pid, PROC_PIDTASKINFO, 0, info, info.byteLength) !== info.byteLength)
      throw new Error('macOS has not described this process.');
    return info[THREAD_COUNT] as number;
  };
}
