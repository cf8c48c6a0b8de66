// A job object is Windows' own way to track a process tree. Each process that a member starts is a member, and
// Windows kills the members when the job's handle closes, as it does if Jest is killed.
import { tryOr } from '../../shared/system/fallback';
import { loadKoffi } from '../../shared/system/koffi';

type Handle = number | bigint;
type Argument = Handle | Buffer | null;
type Calls = Record<keyof typeof KERNEL | 'queryProcess', (...args: Argument[]) => Handle>;

export interface JobMember {
  pid: number;
  parent: number;
  program: string;
}

const POINTER = process.arch === 'ia32' ? 4 : 8;
const KILL_ON_JOB_CLOSE = 0x2000;
const INFO = { processIds: 3, extendedLimits: 9 };
const ACCESS = { terminate: 0x1, setQuota: 0x100, query: 0x1000 };
const STILL_ACTIVE = 259;
/** The most processes of a Windows job object that are listed. All its processes are killed in any case. */
const MOST_LISTED = 4096;
const LONGEST_PATH = 32_768;

/** The prototypes of the functions from kernel32.dll. */
const KERNEL = {
  createJob: 'intptr_t __stdcall CreateJobObjectW(void *, void *)',
  setJob: 'int __stdcall SetInformationJobObject(intptr_t, int, void *, uint32_t)',
  assign: 'int __stdcall AssignProcessToJobObject(intptr_t, intptr_t)',
  queryJob: 'int __stdcall QueryInformationJobObject(intptr_t, int, void *, uint32_t, void *)',
  terminateJob: 'int __stdcall TerminateJobObject(intptr_t, uint32_t)',
  openProcess: 'intptr_t __stdcall OpenProcess(uint32_t, int, uint32_t)',
  close: 'int __stdcall CloseHandle(intptr_t)',
  getExitCode: 'int __stdcall GetExitCodeProcess(intptr_t, void *)',
  getProgram: 'int __stdcall QueryFullProcessImageNameW(intptr_t, uint32_t, void *, void *)',
};
const NT_QUERY = 'int __stdcall NtQueryInformationProcess(intptr_t, int, void *, uint32_t, void *)';

let calls: Calls | 'missing' | undefined;

/** Whether Windows job objects can be made. The first call loads koffi. */
export function canUseJobObjects(): boolean {
  calls ??= tryOr('missing' as const, bindCalls);
  return calls !== 'missing';
}

export class JobObject {
  readonly #calls: Calls;
  readonly #handle: Handle;

  private constructor(system: Calls, handle: Handle) {
    this.#calls = system;
    this.#handle = handle;
  }

  /** Makes a job object that holds a process. Returns `undefined` if Windows refuses. */
  static around(pid: number): JobObject | undefined {
    if (typeof calls !== 'object') return undefined;
    const system = calls;
    const handle = system.createJob(null, null);
    if (!handle) return undefined;
    // The buffer is a JOBOBJECT_EXTENDED_LIMIT_INFORMATION.
    // It forbids processes to leave the Windows job object, since Git's bash and Cygwin would leave it if allowed.
    const limits = Buffer.alloc(POINTER === 8 ? 144 : 112);
    limits.writeUInt32LE(KILL_ON_JOB_CLOSE, 16);
    const isMade =
      system.setJob(handle, INFO.extendedLimits, limits, limits.length) &&
      withProcess(system, pid, ACCESS.terminate | ACCESS.setQuota, (it) =>
        system.assign(handle, it),
      );
    if (isMade) return new JobObject(system, handle);
    system.close(handle);
    return undefined;
  }

  list(): JobMember[] {
    // The buffer is a JOBOBJECT_BASIC_PROCESS_ID_LIST: two counts, and then the pids.
    const list = Buffer.alloc(8 + MOST_LISTED * POINTER);
    this.#calls.queryJob(this.#handle, INFO.processIds, list, list.length, null);
    const pids = Array.from({ length: list.readUInt32LE(4) }, (_, place) =>
      list.readUInt32LE(8 + place * POINTER),
    );
    return pids.flatMap((pid) => describe(this.#calls, pid) ?? []);
  }

  end(): void {
    this.#calls.terminateJob(this.#handle, 1);
    this.#calls.close(this.#handle);
  }
}

function describe(system: Calls, pid: number): JobMember | undefined {
  return withProcess(system, pid, ACCESS.query, (handle) => {
    const code = Buffer.alloc(4);
    // A process that already has an exit code is skipped, since a killed process stays in its Windows job object for a moment.
    if (!system.getExitCode(handle, code) || code.readUInt32LE() !== STILL_ACTIVE) return undefined;
    const [name, length] = [Buffer.alloc(2 * LONGEST_PATH), Buffer.alloc(4)];
    length.writeUInt32LE(LONGEST_PATH);
    if (!system.getProgram(handle, 0, name, length)) return undefined;
    // The buffer is a PROCESS_BASIC_INFORMATION, whose last field is the parent's pid.
    const basics = Buffer.alloc(6 * POINTER);
    system.queryProcess(handle, 0, basics, basics.length, null);
    const program = name.toString('utf16le', 0, 2 * length.readUInt32LE());
    return { pid, parent: basics.readUInt32LE(5 * POINTER), program };
  });
}

function withProcess<T>(
  system: Calls,
  pid: number,
  access: number,
  use: (handle: Handle) => T,
): T | undefined {
  const handle = system.openProcess(access, 0, pid);
  if (!handle) return undefined;
  try {
    return use(handle);
  } finally {
    system.close(handle);
  }
}

function bindCalls(): Calls {
  const koffi = loadKoffi();
  const [kernel, nt] = [koffi.load('kernel32.dll'), koffi.load('ntdll.dll')];
  const bound = Object.entries(KERNEL).map(([name, prototype]) => [name, kernel.func(prototype)]);
  return { ...Object.fromEntries(bound), queryProcess: nt.func(NT_QUERY) } as Calls;
}
