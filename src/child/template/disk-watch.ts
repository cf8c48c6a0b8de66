import fs from 'node:fs';
import { constants } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type Depth, type Fingerprint, fingerprintOf } from '../../shared/protocol/disk-state';
import type { JobMessage, ProjectSetup } from '../../shared/protocol/job';
import { itemAt } from '../../shared/system/lists';
import { isInstalled, isOwnFile, isWithin } from '../../shared/system/paths';
import { cwd, fsBinding, resolve, statSync, withUnmockedFs } from '../../shared/system/unmocked';
import { captureFrames } from '../process/frames';
import { isToolCalling, worksForJest } from './callers';
import { DRAWS_BYTES } from './core-calls';
import { snapshotPathOf } from './file-switch';
import type { Resolutions } from './resolutions';
import type { Findings } from './spies';

const realpath = fs.realpathSync.native;

/** Matches the functions of the native `fs` binding that only look at a path. */
const LOOKS =
  /^(access|existsSync|l?stat|open(FileHandle)?|readFileUtf8|readdir\w*|readlink|realpath|internalModule\w+|legacyMainResolve|getFormatOf\w+)$/;
/** Matches the binding's functions that only use a descriptor, whose path was seen when it was opened. */
const READS_DESCRIPTOR = /^(close|fstat|read|readBuffers)$/;
const OPENS = /^(open|readFileUtf8)/;
const WRITE_FLAGS = constants.O_WRONLY | constants.O_RDWR | constants.O_CREAT;
/** Matches the paths whose content the kernel makes up at each read, so that no fingerprint shows a change. */
const MADE_UP = /^\/(proc|sys|dev(?!\/(null|shm)(\/|$)))(\/|$)/;

/**
 * Watches a load's use of the disk. A shared load may only look at ordinary files and folders,
 * and is shared only for as long as each of them stays as the load found it.
 */
export class DiskWatch {
  /** The fingerprint of each path at the load's first look, keyed by depth and path. */
  readonly #consulted = new Map<string, Fingerprint>();
  readonly #findings: Findings;
  readonly #resolutions: Resolutions;
  readonly #isJestsOwn: (file: string) => boolean;

  constructor(findings: Findings, resolutions: Resolutions, { files, projects }: JobMessage) {
    const { spies } = findings;
    const file = itemAt(files, 0);
    const { cacheDirectory } = (projects[file.project] as ProjectSetup).config;
    this.#findings = findings;
    this.#resolutions = resolutions;
    // Jest's reads of these files need no fingerprint. Each fork reads its own test file and snapshots.
    this.#isJestsOwn = (it): boolean =>
      worksForJest(it) ||
      isOwnFile(it) ||
      isWithin(cacheDirectory, it) ||
      it === file.path ||
      it === snapshotPathOf(file.path);
    for (const name of Object.keys(fsBinding).filter((it) => /^[a-z]/.test(it)))
      if (!READS_DESCRIPTOR.test(name))
        spies.onCall(fsBinding, name, (args) => this.#onCall(name, args));
    // These functions bypass the native binding of `fs`, or hand it a path that is read later.
    spies.onCall(fs, 'opendirSync', () => findings.effect('lists a folder with opendirSync'));
    spies.onCall(fs, 'openAsBlob', () => findings.effect('calls fs.openAsBlob'));
    spies.onCall(process, 'chdir', ([it]) => this.#onPath(String(it), 'chdir'));
    spies.onCall(process, 'loadEnvFile', ([it = '.env']) =>
      this.#onPath(it instanceof URL ? fileURLToPath(it) : String(it), 'loadEnvFile'),
    );
    // A fork inherits the working directory itself, and would not follow its path to a new folder.
    this.#consult(cwd(), 'path');
  }

  get consulted(): Fingerprint[] {
    return [...this.#consulted.values()];
  }

  #onCall(name: string, args: unknown[]): void {
    if (name.startsWith('write') && (args[0] === 1 || args[0] === 2)) return;
    if (name === 'statfs') return this.#findings.value("reads the disk's free space");
    if (!LOOKS.test(name) || (OPENS.test(name) && (Number(args[1]) & WRITE_FLAGS) !== 0))
      return this.#findings.effect('changes the disk');
    const given = args.find((it) => typeof it === 'string' || it instanceof Uint8Array);
    if (given)
      this.#onPath(typeof given === 'string' ? given : Buffer.from(given).toString(), name);
  }

  #onPath(given: string, call: string): void {
    if (!this.#findings.isWatching()) return;
    // The path is not normalized, since `..` after a link leads to the parent of the link's target.
    const file = given.startsWith('/') ? given : `${cwd()}/${given}`;
    // A resolver's thousands of probes among the installed packages are left to `Resolutions`.
    if (this.#resolutions.isResolving && isInstalled(`${file}/`)) return;
    if (isToolCalling()) {
      if (!this.#isJestsOwn(file) && !MADE_UP.test(file)) this.#consult(file, 'path');
    } else if (withUnmockedFs(() => isOrdinary(file))) {
      this.#consult(file, depthOf(call));
    } else {
      this.#findings.value(/^\/dev\/u?random$/.test(file) ? DRAWS_BYTES : `reads ${given}`);
    }
  }

  #consult(file: string, depth: Depth): void {
    const key = `${depth} ${file}`;
    if (!this.#consulted.has(key))
      this.#consulted.set(
        key,
        withUnmockedFs(() => fingerprintOf(file, depth)),
      );
  }
}

/** Whether a path is absent, or leads to a file or a folder that is stored on a disk. */
function isOrdinary(file: string): boolean {
  if (MADE_UP.test(resolve(file))) return false;
  try {
    const [real, stats] = [realpath(file), statSync(file)];
    return !MADE_UP.test(real) && (stats.isFile() || stats.isDirectory() || real === '/dev/null');
  } catch {
    return true;
  }
}

/** Says how much of a path's state the current call shows to the project's code. */
function depthOf(call: string): Depth {
  if (/^(readdir|open)/.test(call)) return 'content';
  if (!/^l?stat$/.test(call)) return 'path';
  // `realpathSync` calls `lstat` on each folder of a path, and learns only whether it is a link.
  return captureFrames().some(({ name }) => name?.startsWith('realpath')) ? 'path' : 'access';
}
