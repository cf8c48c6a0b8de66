import path from 'node:path';
import type { Crash, Fault, NativeFrame } from '../shared/protocol/crash';
import type { Finding } from '../shared/protocol/death';
import { isWithin, relativePath } from '../shared/system/paths';
import { listOf } from '../shared/system/text';

/** Matches the C and C++ runtime libraries. A crash in one of them is the fault of its caller. */
const RUNTIME = /^(libc|libm|libdl|libpthread|libstdc\+\+|libgcc_s|ld)([-.][\w.-]*)?\.so\b/;
/** Matches the C++ and Rust standard functions that are linked into an addon. Rust's methods may still be mangled. */
const STANDARD =
  /^<?(?:std|core|alloc|__rustc|panic_abort|panic_unwind)::|^_*rust_|^_R(?:[^C]|NC)*C(?:s[\da-zA-Z]*_)?(?:3std|4core|5alloc)/;
const ACCESSES = { read: 'read', write: 'wrote to', jump: 'called' };
const MOST_FRAMES = 8;
const LONGEST_NAME = 150;

const OTHER_THREAD = 'The crash was not on the main thread, so earlier work may be the cause.';

export interface CrashWording {
  sentences: string[];
  lists: string[];
}

export function describeCrash(crash: Crash, signal: string, rootDir: string): CrashWording {
  const { fault, frames, addons, isOnOtherThread } = crash;
  if (fault?.kind === 'sent')
    return { sentences: ['Another process sent that signal.'], lists: [] };
  const show = (frame: NativeFrame): string => showFrame(frame, (file) => showFile(file, rootDir));
  const place = describePlace(fault, frames, show);
  const calls = frames
    .filter(isOwnCode)
    .map((it) => showFrame(it, (file) => path.basename(file)))
    .filter((it, index, all) => it !== all[index - 1]);
  const isInAddon = frames.some(({ library = '' }) => addons.includes(library));
  const suspects = isInAddon ? [] : addons.map((it) => showFile(it, rootDir));
  const sentences = [
    ...(place ? [`It ${describeFault(fault, signal)} in ${place}.`] : []),
    ...(isOnOtherThread ? [OTHER_THREAD] : []),
  ];
  const lists = [
    listOf('Native stack:', calls.length > 1 ? calls.slice(0, MOST_FRAMES) : []),
    listOf('Native addons that the process had loaded:', suspects),
  ];
  return { sentences, lists: lists.filter(Boolean) };
}

export function describeFinding(finding?: Finding): string[] {
  return finding ? [listOf(`${finding.sanitizer} has found a fault:`, [finding.report])] : [];
}

/** Names the last function of the user's native code that a crash's stack reached, and the system function that it was calling. */
function describePlace(
  fault: Fault | undefined,
  frames: NativeFrame[],
  show: (frame: NativeFrame) => string,
): string | undefined {
  const index = frames.findIndex(frames.some(isOwnCode) ? isOwnCode : isInLibrary);
  const [frame, callee] = [frames[index], frames[index - 1]];
  // A crash from `process.abort()` or `process.kill` names no native function, since the JavaScript stack is enough.
  if (!frame) return fault?.kind === 'raised' || !frames[0] ? undefined : show(frames[0]);
  const isDirect = !callee || callee.name === 'abort' || callee.name === 'raise';
  return isDirect ? show(frame) : `${show(callee)}, called from ${show(frame)}`;
}

function describeFault(fault: Fault | undefined, signal: string): string {
  if (fault && 'address' in fault) return `${ACCESSES[fault.kind]} address ${fault.address}`;
  if (fault?.kind === 'bad-address') return 'used an invalid address';
  if (fault?.kind === 'stack-overflow') return 'overflowed the stack';
  if (fault?.kind !== 'instruction') return signal === 'SIGABRT' ? 'aborted' : 'crashed';
  return signal === 'SIGFPE' ? 'made an arithmetic error' : 'hit a trap or a bad instruction';
}

function isOwnCode(frame: NativeFrame): boolean {
  return isInLibrary(frame) && !STANDARD.test(frame.name ?? '');
}

function isInLibrary({ library }: NativeFrame): boolean {
  return library !== undefined && !RUNTIME.test(path.basename(library));
}

function showFrame(frame: NativeFrame, showLibrary: (file: string) => string): string {
  const { library = 'Node', name, offset } = frame;
  const file = isInLibrary(frame) ? showLibrary(library) : path.basename(library);
  if (!name) return offset && isInLibrary(frame) ? `${file} at offset ${offset}` : file;
  return `${name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name} (${file})`;
}

function showFile(file: string, rootDir: string): string {
  const isNear = isWithin(rootDir, file) || file.includes('node_modules');
  return path.isAbsolute(file) && isNear ? relativePath(rootDir, file) : file;
}
