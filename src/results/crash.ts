import path from 'node:path';
import { relativePath } from '../plan/project';
import type { Crash, Fault, NativeFrame } from '../protocol/crash';
import { isWithin } from '../system/paths';
import { indent } from '../system/text';

/** The C and C++ runtimes. A crash in one of them is the fault of its caller. */
const RUNTIME = /^(libc|libm|libdl|libpthread|libstdc\+\+|libgcc_s|ld)([-.][\w.-]*)?\.so\b/;
const MOST_FRAMES = 8;
const LONGEST_NAME = 150;

const OTHER_THREAD = 'The crash was not on the main thread, so earlier work may be the cause.';

export interface CrashWording {
  sentences: string[];
  /** Each is a paragraph with a heading. */
  lists: string[];
}

/** Words where in native code a process has crashed. Paths are shown from `rootDir`. */
export function describeCrash(crash: Crash, signal: string, rootDir: string): CrashWording {
  const { fault, frames, addons, isOnOtherThread } = crash;
  if (fault?.kind === 'sent')
    return { sentences: ['Another process sent that signal.'], lists: [] };
  const show = (frame: NativeFrame): string => showFrame(frame, rootDir);
  const place = describePlace(fault, frames, show);
  // A function that calls itself is listed once.
  const calls = frames
    .filter(isProjects)
    .map(show)
    .filter((it, index, all) => it !== all[index - 1]);
  const isInAddon = frames.some(({ library = '' }) => addons.includes(library));
  const suspects = isInAddon ? [] : addons.map((it) => showFile(it, rootDir));
  const sentences = [
    ...(place ? [`It ${describeFault(fault, signal)} in ${place}.`] : []),
    ...(isOnOtherThread ? [OTHER_THREAD] : []),
  ];
  const lists = [
    ...list('Native stack:', calls.length > 1 ? calls.slice(0, MOST_FRAMES) : []),
    ...list('Native addons that the process had loaded:', suspects),
  ];
  return { sentences, lists };
}

/** Names the innermost function outside Node and the runtimes, and what that function had called. */
function describePlace(
  fault: Fault | undefined,
  frames: NativeFrame[],
  show: (frame: NativeFrame) => string,
): string | undefined {
  const index = frames.findIndex(isProjects);
  const [frame, callee] = [frames[index], frames[index - 1]];
  // After `process.abort()` or `process.kill`, the JavaScript stack says it all.
  if (!frame) return fault?.kind === 'raised' || !frames[0] ? undefined : show(frames[0]);
  const isDirect = !callee || callee.name === 'abort' || callee.name === 'raise';
  return isDirect ? show(frame) : `${show(callee)}, called from ${show(frame)}`;
}

function describeFault(fault: Fault | undefined, signal: string): string {
  switch (fault?.kind) {
    case 'read':
      return `read address ${fault.address}`;
    case 'write':
      return `wrote to address ${fault.address}`;
    case 'jump':
      return `called address ${fault.address}`;
    case 'bad-address':
      return 'used an invalid address';
    case 'stack-overflow':
      return 'overflowed the stack';
    case 'instruction':
      return signal === 'SIGFPE' ? 'made an arithmetic error' : 'hit a trap or a bad instruction';
    default:
      return signal === 'SIGABRT' ? 'aborted' : 'crashed';
  }
}

function isProjects({ library }: NativeFrame): boolean {
  return library !== undefined && !RUNTIME.test(path.basename(library));
}

function showFrame(frame: NativeFrame, rootDir: string): string {
  const { library = 'Node', name, offset } = frame;
  const file = isProjects(frame) ? showFile(library, rootDir) : path.basename(library);
  if (!name) return offset && isProjects(frame) ? `${file} at offset ${offset}` : file;
  return `${name.length > LONGEST_NAME ? `${name.slice(0, LONGEST_NAME)}…` : name} (${file})`;
}

function showFile(file: string, rootDir: string): string {
  const isNear = isWithin(rootDir, file) || file.includes('node_modules');
  return path.isAbsolute(file) && isNear ? relativePath(rootDir, file) : file;
}

function list(heading: string, items: string[]): string[] {
  return items.length > 0 ? [`${heading}\n${indent(items.join('\n'), 2)}`] : [];
}
