import type { Frame } from '../../shared/protocol/events';
import { isOwnFile } from '../../shared/system/paths';
import { isAbsolute } from '../../shared/system/unmocked';

const DEPTH = 20;

type Callee = (...args: never[]) => unknown;
type Formatter = (error: Error, sites: NodeJS.CallSite[]) => unknown;
const filtering = new WeakSet<Formatter>();

export interface Call {
  file: string;
  owner: string;
  place: string;
  position: number;
  isTopLevel: boolean;
  /** Whether the function only awaits the running code, and is not on the stack. */
  isAsync: boolean;
}

/** Captures the current stack without source maps, which are slow and are needed only after a death. */
export function captureFrames(below?: Callee): Frame[] {
  return captureSites(below ? 1 : DEPTH, below).map((site) => ({
    file: site.getFileName() ?? '',
    line: site.getLineNumber() ?? 1,
    column: site.getColumnNumber() ?? 1,
    name: site.getFunctionName() ?? undefined,
  }));
}

/** Captures the whole call stack, outermost frame first. */
export function captureCalls(): Call[] {
  return captureSites(Infinity)
    .reverse()
    .map((site) => {
      const file = site.getFileName() ?? '';
      const [line, column] = [site.getEnclosingLineNumber() ?? 2, site.getEnclosingColumnNumber()];
      const position = site.getPosition();
      return {
        file,
        position,
        owner: `${file} ${line} ${column}`,
        place: `${file} ${position} `,
        isTopLevel: line < 1 || (line === 1 && column === 1),
        isAsync: site.isAsync(),
      };
    });
}

function captureSites(depth: number, below?: Callee): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error as {
    prepareStackTrace?: Formatter;
    stackTraceLimit: number;
  };
  const holder = { stack: [] as NodeJS.CallSite[] };
  try {
    Error.prepareStackTrace = (_error, sites): unknown => sites;
    Error.stackTraceLimit = depth;
    Error.captureStackTrace(holder, below);
    return holder.stack.filter(isForeign);
  } catch {
    // No stack can be captured if a test has frozen `Error` or used up the stack.
    return [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/** Returns the file that has called `callee`, unless that file is one of this package's. */
export function callerFile(callee: Callee): string | undefined {
  return captureFrames(callee)[0]?.file || undefined;
}

/** Finds the frame of the current call in the test file, or else in one of the project's helpers. */
export function captureSite(testPath: string): Frame | undefined {
  const frames = captureFrames();
  return (
    frames.find(({ file }) => file === testPath) ??
    frames.find(({ file }) => isAbsolute(file) && !file.includes('node_modules'))
  );
}

/**
 * Drops this package's frames from a realm's stack traces. Jest counts frames to find a test's
 * location and a log's origin, so a wrapper's frame would shift both.
 */
export function hideOwnFrames(realmError: { prepareStackTrace?: Formatter }): void {
  const format = realmError.prepareStackTrace;
  if (!format || filtering.has(format)) return;
  // `sites` is an array of the error's realm, whose methods a test may have replaced.
  const filter: Formatter = (error, sites) =>
    format(error, Array.prototype.filter.call(sites, isForeign) as NodeJS.CallSite[]);
  if (Reflect.set(realmError, 'prepareStackTrace', filter)) filtering.add(filter);
}

/** Whether this package's frames are dropped from the stack traces of the realm outside the sandboxes. */
export function hidesOwnFrames(): boolean {
  return filtering.has(Reflect.get(Error, 'prepareStackTrace'));
}

function isForeign(site: NodeJS.CallSite): boolean {
  return !isOwnFile(site.getFileName() ?? '');
}
