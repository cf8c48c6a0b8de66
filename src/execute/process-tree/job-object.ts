// A job object is Windows' own way to track a process tree. Each process that a member starts is a member, and
// Windows kills the members when the job's handle closes, as it does if Jest is killed.
import { tryOr } from '../../shared/system/fallback';
import { loadKoffi } from '../../shared/system/koffi';
import { during } from '../../shared/system/patch';

export type Handle = number | bigint;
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

/** The functions of Windows, once `canUseJobObjects` has said yes. */
let system: Calls;
let hasTried = false;

/** Whether Windows job objects can be made. The first call loads koffi. */
export function canUseJobObjects(): boolean {
  if (!hasTried) system = tryOr(undefined, bindCalls) as Calls;
  hasTried = true;
  return system !== undefined;
}

/** Makes a job object that holds a process, and returns its handle. Returns `undefined` if Windows refuses. */
export function makeJobAround(pid: number): Handle | undefined {
  const job = system.createJob(null, null);
  if (!job) return undefined;
  // The buffer is a JOBOBJECT_EXTENDED_LIMIT_INFORMATION.
  // It forbids processes to leave the Windows job object, since Git's bash and Cygwin would leave it if allowed.
  const limits = Buffer.alloc(POINTER === 8 ? 144 : 112);
  limits.writeUInt32LE(KILL_ON_JOB_CLOSE, 16);
  const isMade =
    system.setJob(job, INFO.extendedLimits, limits, limits.length) &&
    withProcess(pid, ACCESS.terminate | ACCESS.setQuota, (it) => system.assign(job, it));
  return isMade ? job : void system.close(job);
}

export function listJob(job: Handle): JobMember[] {
  // The buffer is a JOBOBJECT_BASIC_PROCESS_ID_LIST: two counts, and then the pids.
  const list = Buffer.alloc(8 + MOST_LISTED * POINTER);
  system.queryJob(job, INFO.processIds, list, list.length, null);
  const pids = Array.from({ length: list.readUInt32LE(4) }, (_, place) =>
    list.readUInt32LE(8 + place * POINTER),
  );
  return pids.flatMap((pid) => describe(pid) ?? []);
}

export function endJob(job: Handle): void {
  system.terminateJob(job, 1);
  system.close(job);
}

function describe(pid: number): JobMember | undefined {
  return withProcess(pid, ACCESS.query, (handle) => {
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

function withProcess<T>(pid: number, access: number, use: (handle: Handle) => T): T | undefined {
  const handle = system.openProcess(access, 0, pid);
  return handle ? during([() => system.close(handle)], () => use(handle)) : undefined;
}

function bindCalls(): Calls {
  const koffi = loadKoffi();
  const [kernel, nt] = [koffi.load('kernel32.dll'), koffi.load('ntdll.dll')];
  const bound = Object.entries(KERNEL).map(([name, prototype]) => [name, kernel.func(prototype)]);
  return { ...Object.fromEntries(bound), queryProcess: nt.func(NT_QUERY) } as Calls;
}
