import fs from 'node:fs';
import path from 'node:path';
import { inflateRawSync } from 'node:zlib';
import { contentDigest } from '../../execute/hosts/ssh/content';
import type { CopyPlan, Piece } from '../../execute/hosts/ssh/messages';
import { writeRecord } from './record';
import { finderIn, type Survey } from './survey';

/** Writes and deletes files in a copy, and keeps the copy's file list accurate at every moment. */
export class Update {
  readonly #root: string;
  readonly #plan: CopyPlan;
  readonly #scratchFile: string;
  readonly #borrowed: string[];
  /** The copy's files, each with its digest and with its inode, size and time when that digest was taken. */
  readonly #owned = new Map<string, { digest: string; state?: string }>();
  readonly #folders = new Set(['.']);

  constructor(root: string, plan: CopyPlan, survey: Survey, scratchFile: string) {
    this.#root = root;
    this.#plan = plan;
    this.#scratchFile = scratchFile;
    this.#borrowed = survey.borrowed;
    const digests = new Map([...survey.owned].map(([name, digest]) => [name, [digest]]));
    for (const { name, digest } of survey.wanted.flatMap((it) => plan.files[it] ?? []))
      digests.set(name, [...(digests.get(name) ?? []), digest]);
    writeRecord(root, digests, survey.borrowed, scratchFile);
    for (const [name, digest] of survey.owned)
      this.#owned.set(name, { digest, state: stateOf(fs.lstatSync(path.join(root, name))) });
    for (const name of survey.removals) this.#remove(name);
  }

  /** Writes a piece of a file. The file takes its place only when it is whole, and is never written through a link. */
  write({ file: place, data, isLast }: Piece): void {
    const planned = this.#plan.files[place];
    if (!planned) throw new Error(`it was sent file ${place}, which the plan does not have`);
    const { name, digest, mode, target } = planned;
    const bytes = data ? inflateRawSync(Buffer.from(data, 'base64')) : '';
    if (target !== undefined) fs.symlinkSync(target, this.#scratchFile);
    else fs.appendFileSync(this.#scratchFile, bytes, { mode: 0o600 });
    if (!isLast) return;
    if (target === undefined) fs.chmodSync(this.#scratchFile, mode);
    this.#makeFolder(path.posix.dirname(name));
    fs.renameSync(this.#scratchFile, path.join(this.#root, name));
    this.#owned.set(name, { digest });
  }

  /** Saves the copy's file list, including the changes that `hostInstall` and the tests have made. */
  save(): void {
    const find = finderIn(this.#root);
    for (const [name, known] of this.#owned) {
      const found = find(name);
      if (found?.name !== name || found.stats.isDirectory()) this.#owned.delete(name);
      else if (known.state !== stateOf(found.stats)) {
        known.digest = contentDigest(path.join(this.#root, name), found.stats);
        known.state = stateOf(found.stats);
      }
    }
    fs.rmSync(this.#scratchFile, { force: true });
    const digests = new Map([...this.#owned].map(([name, { digest }]) => [name, [digest]]));
    writeRecord(this.#root, digests, this.#borrowed, this.#scratchFile);
  }

  /** Makes a folder without first checking for it, since a case-insensitive disk may give a stale answer after a removal. */
  #makeFolder(name: string): void {
    if (this.#folders.has(name)) return;
    this.#makeFolder(path.posix.dirname(name));
    const mode = (this.#plan.folderModes[name] ?? 0) | 0o700;
    fs.mkdirSync(path.join(this.#root, name), { mode, recursive: true });
    this.#folders.add(name);
  }

  #remove(name: string): void {
    fs.rmSync(path.join(this.#root, name), { force: true });
    this.#owned.delete(name);
    for (let it = path.posix.dirname(name); it !== '.'; it = path.posix.dirname(it)) {
      const folder = path.join(this.#root, it);
      if (Object.hasOwn(this.#plan.folderModes, it) || fs.readdirSync(folder).length > 0) return;
      fs.rmdirSync(folder);
    }
  }
}

function stateOf({ ino, size, ctimeMs }: fs.Stats): string {
  return `${ino} ${size} ${ctimeMs}`;
}
