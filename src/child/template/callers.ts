// This file finds the module behind a side effect that rules out a fork, so that the user can be told its name.
import { fileURLToPath } from 'node:url';
import { isJests, PATHS } from '../../shared/jest/internals';
import { isWithin, packageOf } from '../../shared/system/paths';
import { isAbsolute, relative } from '../../shared/system/unmocked';
import { captureCalls, captureFrames } from '../process/frames';

const ROOT = process.cwd();

/** Matches the packages of others that Jest does its own work with. */
const JESTS_HELPERS = /^(@sinonjs\/.*|graceful-fs)$/;
const NODES_LOADER = 'node:internal/modules/';

/**
 * Matches the packages whose random values and clock readings all forks may share. They use these only for private
 * property names, for seeds that are salted at each use, or for lodash's internal timing.
 */
const HARMLESS =
  /^(react(-dom|-test-renderer|-native)?|core-js(-pure)?|zone\.js|rxjs|shell-quote|brace-expansion|glob|lodash(-es)?|formidable|@paralleldrive\/cuid2)$/;

export const worksForJest = (file: string): boolean =>
  isJests(file) || JESTS_HELPERS.test(packageOf(file) ?? '');
const passesCallsOn = (file: string): boolean =>
  packageOf(file) === 'graceful-fs' || PATHS.mocks.test(file);

export const nameOf = (file: string): string => relative(ROOT, file);

/** Lists the files on the stack, innermost first, up to the module that Jest or Node is loading. */
export function findCallers(): string[] {
  const frames = captureFrames();
  const first = frames.findIndex((frame) => filesOf([frame]).length > 0);
  // Frames of Node's module loader at the top of the stack are skipped, so that the module that called `require` is blamed.
  const nodes = frames.findIndex(({ file }, at) => at > first && file.startsWith(NODES_LOADER));
  const files = filesOf(nodes === -1 ? frames : frames.slice(0, nodes));
  const loader = files.findIndex((file) => PATHS.loadsModules.test(file));
  return loader === -1 ? files : files.slice(0, loader);
}

export function findCulprit(callers = findCallers()): string | undefined {
  return callers.find((file) => !worksForJest(file));
}

export function reasonFor(effect: string, file = findCulprit()): string {
  return file ? `${effect}, in ${nameOf(file)}` : effect;
}

/** Returns the outermost module on the stack that is not Jest's. That module asked for what Jest is doing, such as a `require`. */
export function findRequester(): string | undefined {
  return findCulprit(filesOf(captureCalls().reverse()));
}

/**
 * Whether the running code works for Jest, and not for the project: it is Jest's own, or a resolver's or a
 * transformer's. `isRelay` names further modules that only pass a call on.
 */
export function isToolCalling(isRelay?: (file: string) => boolean): boolean {
  const askersIn = (frames: { file: string }[]): string[] =>
    filesOf(frames).filter((it) => !passesCallsOn(it) && !isRelay?.(it));
  // The whole stack is captured only if its top does not tell, since a load makes thousands of calls under deep stacks.
  const top = askersIn(captureFrames());
  const files = top.some(worksForJest) ? top : askersIn(captureCalls().reverse());
  const jests = files.findIndex(worksForJest);
  return files.length === 0 || jests === 0 || PATHS.callsTools.test(files[jests] ?? '');
}

function filesOf(frames: { file: string }[]): string[] {
  return frames
    .map(({ file }) => (file.startsWith('file:') ? fileURLToPath(file) : file))
    .filter((file) => isAbsolute(file));
}

/** Whether the clock or a random value is read only by packages that are known to be safe when forks share that value. */
function isHarmless(callers: string[]): boolean {
  return callers.length > 0 && callers.every((it) => HARMLESS.test(packageOf(it) ?? ''));
}

export function acceptorOf(forkSafe: string[]): (callers: string[]) => boolean {
  const isNamed = (file: string): boolean =>
    forkSafe.some(
      (it) => it === packageOf(file) || it === file || (!packageOf(file) && isWithin(it, file)),
    );
  return (callers) => isHarmless(callers) || callers.some(isNamed);
}
