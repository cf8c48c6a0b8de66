import { lstatSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import path from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { UsageError } from '../../../shared/options/checks';
import type { SshTarget } from '../../../shared/options/hosts';
import { digestOf, hashOf } from '../../../shared/system/digest';
import { namesIn } from '../../../shared/system/fallback';
import { isWithin, realPathOf } from '../../../shared/system/paths';
import type { Variables } from '../../../shared/system/variables';
import { isAddonSource } from '../compare/addons';
import { isGarbled } from '../file-list';
import { LOCKFILE } from '../root';
import type { Wire } from '../wire';
import { chunksOf, contentDigest } from './content';
import {
  type CopyPlan,
  type FromProgram,
  LOCK,
  type Piece,
  type PlannedFile,
  RECORD,
  STAMP,
  type ToProgram,
} from './messages';

/** A message with pieces of files is sent once it holds this many characters. */
const BATCH = 256 * 1024;

export interface CopyOptions {
  root: string;
  names: readonly string[];
  workFolders: readonly string[];
  installs: string[];
  variables: Variables;
  runId: string;
}

export class Copy {
  readonly #root: string;
  readonly #plan: Omit<CopyPlan, 'folder' | 'original' | 'limit'>;

  constructor({ root, names: listed, workFolders, installs, variables, runId }: CopyOptions) {
    this.#root = root;
    // The host program's own bookkeeping files are never copied to a host, even if the local project folder contains some.
    const names = listed.filter((it) => ![RECORD, STAMP, LOCK].includes(it.split('/')[0] ?? ''));
    if (names.length === 0) {
      throw new UsageError(
        `Nothing was copied to hosts, since git ignores all of ${root}, or hostFiles excludes it. Run \`git init\` there, or name the files to send in hostFiles.`,
      );
    }
    const folders = new Set(names.map((name) => path.posix.dirname(name)));
    for (const folder of folders) folders.add(path.posix.dirname(folder));
    this.#plan = {
      files: names.map((name) => this.#describe(name)),
      folderModes: Object.fromEntries(
        [...folders].map((it) => [it, statSync(path.join(root, it)).mode & 0o777]),
      ),
      workFolders: workFolders.map((it) => path.relative(root, it)),
      install:
        installs.length > 0
          ? { commands: installs, stamp: this.#stampOf(installs, names), variables }
          : undefined,
      reaper: readFileSync(require.resolve('../../../bundles/reaper'), 'utf8'),
      run: { id: runId, owner: `process ${process.pid} on ${hostname()}` },
    };
  }

  sendTo(
    { folder, maxWorkers }: SshTarget,
    wire: Wire<FromProgram, ToProgram>,
    limit: number,
  ): Promise<void> {
    const { ino, ctimeMs } = statSync(this.#root);
    const plan = { ...this.#plan, folder, maxWorkers, limit, original: { ino, ctimeMs } };
    wire.send({ type: 'plan', plan });
    return new Promise((resolve, reject) => {
      const take = async (message: FromProgram): Promise<void> => {
        if (message.type === 'wanted') await this.#sendFiles(message.files, wire);
        else if (message.type === 'leftovers')
          wire.send({ type: 'deleted', names: message.names.filter((it) => !this.#has(it)) });
        else if (message.type === 'failure') throw new Error(message.message);
        else if (message.type === 'prepared') resolve();
      };
      wire.on('message', (message) => void take(message).catch(reject));
    });
  }

  /** Whether the project has a file that a host has named. No folder outside the project is read. */
  #has(name: string): boolean {
    const file = path.resolve(this.#root, name);
    const folder = isWithin(this.#root, file) && realPathOf(path.dirname(file));
    if (!folder || !isWithin(realPathOf(this.#root) ?? this.#root, folder)) return false;
    return namesIn(folder).includes(path.basename(file));
  }

  async #sendFiles(places: number[], wire: Wire<FromProgram, ToProgram>): Promise<void> {
    let pieces: Piece[] = [];
    let size = 0;
    for (const piece of this.#piecesOf(new Set(places))) {
      pieces.push(piece);
      size += piece.data.length;
      if (size < BATCH) continue;
      wire.send({ type: 'pieces', pieces });
      [pieces, size] = [[], 0];
      if (!(await wire.whenDrained())) return;
    }
    wire.send({ type: 'pieces', pieces });
    wire.send({ type: 'sent' });
  }

  *#piecesOf(places: ReadonlySet<number>): Generator<Piece> {
    for (const [file, { name, target }] of this.#plan.files.entries()) {
      if (!places.has(file)) continue;
      for (const chunk of target === undefined ? chunksOf(path.join(this.#root, name)) : [])
        yield { file, data: deflateRawSync(chunk, { level: 3 }).toString('base64'), isLast: false };
      yield { file, data: '', isLast: true };
    }
  }

  #describe(name: string): PlannedFile {
    const file = path.join(this.#root, name);
    try {
      const stats = lstatSync(file);
      const target = stats.isSymbolicLink() ? readlinkSync(file) : undefined;
      return { name, digest: contentDigest(file, stats), mode: stats.mode & 0o777, target };
    } catch (error) {
      const reason = isGarbled(name) ? 'its name is not UTF-8' : (error as Error).message;
      throw new UsageError(
        `Cannot copy ${name} to hosts (${reason}). To leave it out, add "!${name}" to hostFiles.`,
      );
    }
  }

  /** Hashes all that an install depends on: manifests, lockfiles, packed dependencies, patches and addons' sources. */
  #stampOf(commands: string[], names: string[]): string {
    const inputs = names.filter(
      (it) =>
        /(^|\/)package\.json$|\.(tgz|patch)$/.test(it) ||
        LOCKFILE.test(path.posix.basename(it)) ||
        isAddonSource(it),
    );
    const digests = inputs.sort().map((it) => digestOf(path.join(this.#root, it)));
    return `1-${hashOf([...commands, ...digests].join())}`;
  }
}
