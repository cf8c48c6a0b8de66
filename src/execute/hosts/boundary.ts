import { lstatSync } from 'node:fs';
import path from 'node:path';
import type { Project } from '../../plan/project';
import type { Request } from '../../shared/protocol/events';
import { namesIn } from '../../shared/system/fallback';
import { memoize } from '../../shared/system/memoize';
import { isThere, isWithin, realPathOf } from '../../shared/system/paths';
import { packageFolders, packageFoldersOf } from './compare/installed';
import { outerCheckoutOf } from './root';
import { chunksOf } from './ssh/content';

const SNAPSHOT_HEADER = '// Jest Snapshot v';

/** Decides which files Jest's process may read or write because a host has named them. */
export class Boundary {
  readonly root: string;
  readonly projects: readonly Project[];

  /** The project's folders: the root, the checkout around it, and those that Jest's config names. */
  readonly #own: string[];
  /** The paths that a host may have Jest's process read but not write: installed packages, and files that the config names. */
  readonly #readable: string[];
  /** The targets of the installed packages that are symbolic links. Few runs need them, so they are found lazily. */
  #linked?: string[];

  constructor(root: string, projects: readonly Project[]) {
    const configs = projects.map(({ config }) => config);
    this.root = root;
    this.projects = projects;
    this.#own = withRealPaths([
      root,
      outerCheckoutOf(root) ?? root,
      ...configs.flatMap(({ rootDir, roots }) => [rootDir, ...roots]),
    ]);
    this.#readable = withRealPaths([
      ...packageFolders(root),
      ...configs.flatMap((it) => [
        ...packageFoldersOf(it.rootDir),
        ...(it.modulePaths ?? []),
        ...it.setupFiles,
        ...it.setupFilesAfterEnv,
        ...it.snapshotSerializers,
      ]),
    ]);
  }

  /** Adds files that a host may have Jest's process read. Pass only files that Jest's process has chosen itself. */
  allowReading(files: readonly string[]): void {
    this.#readable.push(...files.filter((it) => !liesIn(this.#own, it)));
  }

  readonly mayRead = memoize((file: string): boolean => {
    const folders = [...this.#own, ...this.#readable];
    return (
      liesIn(folders, file) || liesIn([...folders, ...(this.#linked ??= this.#findLinked())], file)
    );
  });

  /** Whether a file is the project's own, and neither an installed package's nor git's. */
  mayWrite(file: string): boolean {
    const real = liesIn(this.#own, file) && realPathOf(file);
    const isOpen = (folder: string, it: string): boolean =>
      isWithin(folder, it) && !/[\\/](\.git|node_modules)([\\/]|$)/i.test(it.slice(folder.length));
    return Boolean(real && this.#own.some((folder) => isOpen(folder, real)));
  }

  /** Whether a file may be used for snapshots. Jest runs a snapshot file as code, and then rewrites or deletes it. */
  mayHoldSnapshots(file: string): boolean {
    if (!this.mayWrite(file)) return false;
    return file.endsWith('.snap') || [SNAPSHOT_HEADER, ''].includes(openingOf(file));
  }

  /** Whether Jest's process may resolve an import that a host reports. Both ends must lie in folders that hosts may name. */
  mayResolve({ from, name }: Request): boolean {
    if (!this.mayRead(from)) return false;
    if (name.startsWith('.') || path.isAbsolute(name))
      return this.mayRead(path.resolve(from, '..', name));
    return !name.split(/[\\/]/).includes('..');
  }

  #findLinked(): string[] {
    const entriesOf = (folder: string): string[] =>
      namesIn(folder).map((name) => path.join(folder, name));
    const targets = [...new Set(this.#readable)]
      .filter((it) => path.basename(it) === 'node_modules')
      .flatMap(entriesOf)
      .flatMap((it) => (path.basename(it).startsWith('@') ? [it, ...entriesOf(it)] : it))
      .filter((it) => lstatSync(it, { throwIfNoEntry: false })?.isSymbolicLink())
      .flatMap((it) => realPathOf(it) ?? []);
    return [...new Set(targets.flatMap((it) => [it, ...packageFoldersOf(it)]))];
  }
}

/** Whether a path lies in one of the folders, both as it is written and after its links are followed. */
function liesIn(folders: readonly string[], file: string): boolean {
  const isHeld = (it?: string): boolean =>
    it !== undefined && folders.some((folder) => isWithin(folder, it));
  return path.resolve(file) === file && isHeld(file) && isHeld(realPathOf(file));
}

function withRealPaths(files: string[]): string[] {
  return [...new Set(files.flatMap((it) => [it, realPathOf(it) ?? it]))];
}

function openingOf(file: string): string {
  const [chunk] = isThere(file) ? chunksOf(file) : [];
  return chunk?.toString('latin1', 0, SNAPSHOT_HEADER.length) ?? '';
}
