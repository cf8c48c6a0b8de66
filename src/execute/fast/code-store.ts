import type { ForkOptions } from 'node:child_process';
import { readFileSync, rmSync, type Stats, statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { jestPath } from '../../shared/jest/packages';
import { replaceFile } from '../../shared/options/text-file';
import type { CodeIndex, NewCode } from '../../shared/protocol/code-cache';
import { hashOf } from '../../shared/system/digest';
import { namesIn, tryOr } from '../../shared/system/fallback';
import { findNodeFlag, nodeFlagsOf } from '../../shared/system/node-flags';

const VERSION = 2;
/** The most bytes that the code cache's files may take in all. The least recently used files are deleted first. */
const BUDGET = 256 * 1024 * 1024;

/** The header of a code cache file, which is one line of JSON. Each module's source and bytecode follow it. */
interface Contents {
  build: string;
  modules: [key: string, sourceBytes: number, dataBytes: number][];
}

/**
 * Returns the key of the code cache for one kind of process, so that a cache holds only code that such a process
 * can use and is likely to load. Returns `undefined` if the process must use no cache.
 */
export function kindOf(
  launch: Pick<ForkOptions, 'execPath' | 'execArgv' | 'env'>,
  uses: string[],
): string | undefined {
  const { execPath, env } = launch;
  const flags = nodeFlagsOf(launch).join(' ');
  // Node's coverage, source maps and inspector miss modules that come from the code cache, so they turn the cache off.
  if (env?.NODE_V8_COVERAGE || findNodeFlag(/^--(enable-source-maps|inspect)/, launch))
    return undefined;
  return [process.version, execPath, flags, jestPath('@jest/core'), ...uses].join('\0');
}

/**
 * Stores V8's code cache on disk, for one kind of process. V8 can crash on a damaged byte of cached data.
 * So each file is named by its hash and never changed, and the parent checks the hash once per run.
 */
export class CodeStore {
  readonly index: CodeIndex;

  readonly #folder: string;
  readonly #prefix: string;
  /** The modules that this run has added to the code cache, kept so that a copy from a second process is ignored. */
  readonly #received = new Set<string>();

  constructor(
    cacheDirectory: string,
    kind: string,
    options: { reuse: boolean; inSandbox: boolean },
  ) {
    this.#folder = path.join(cacheDirectory, 'jest-isolated', 'code');
    this.#prefix = `v${VERSION}-${hashOf(kind).slice(0, 16)}-`;
    this.index = { packs: [], entries: {}, resolutions: {}, inSandbox: options.inSandbox };
    if (!options.reuse) return;
    const own = this.#list().filter(({ file }) => path.basename(file).startsWith(this.#prefix));
    const sound = own.filter(({ file }) => this.#open(file));
    const entries = Object.values(this.index.entries).flatMap((it) => Object.values(it ?? {}));
    const used = new Set(entries.map((entry) => this.index.packs[entry?.[0] ?? -1]));
    for (const { file, stats } of sound) {
      if (used.has(file)) attempt(() => utimesSync(file, new Date(), stats.mtime));
      else attempt(() => rmSync(file));
    }
  }

  accept({ build, modules, resolutions }: NewCode): void {
    Object.assign(this.index.resolutions, resolutions);
    const contents: Contents = { build, modules: [] };
    const parts: Buffer[] = [];
    for (const { key, source, data } of modules) {
      if (this.#received.has(build + key)) continue;
      this.#received.add(build + key);
      const [sourceBytes, dataBytes] = [Buffer.from(source), Buffer.from(data, 'base64')];
      // A module's cache entry stays `null` if the write fails, so that no other child sends that module again.
      (this.index.entries[build] ??= {})[key] = null;
      contents.modules.push([key, sourceBytes.length, dataBytes.length]);
      parts.push(sourceBytes, dataBytes);
    }
    if (parts.length === 0) return;
    const pack = Buffer.concat([Buffer.from(`${JSON.stringify(contents)}\n`), ...parts]);
    const file = path.join(this.#folder, this.#prefix + hashOf(pack));
    attempt(() => {
      replaceFile(file, pack);
      this.#enter(file, pack);
      this.#prune();
    });
  }

  #open(file: string): boolean {
    attempt(() => {
      const pack = readFileSync(file);
      if (file.endsWith(hashOf(pack))) this.#enter(file, pack);
      else if (!file.endsWith('.tmp')) rmSync(file);
    });
    return this.index.packs.includes(file);
  }

  #enter(file: string, pack: Buffer): void {
    const number = this.index.packs.push(file) - 1;
    let offset = pack.indexOf('\n') + 1;
    const { build, modules } = JSON.parse(pack.toString('utf8', 0, offset)) as Contents;
    for (const [key, sourceBytes, dataBytes] of modules) {
      (this.index.entries[build] ??= {})[key] = [number, offset, sourceBytes, dataBytes];
      offset += sourceBytes + dataBytes;
    }
  }

  #prune(): void {
    let total = 0;
    for (const { file, stats } of this.#list().sort((a, b) => b.stats.atimeMs - a.stats.atimeMs)) {
      total += stats.size;
      if (total > BUDGET) rmSync(file, { force: true });
    }
  }

  /** Lists the pack files, oldest first, so that a later pack overrides an earlier one. */
  #list(): { file: string; stats: Stats }[] {
    const files = namesIn(this.#folder).map((name) => path.join(this.#folder, name));
    const packs = files.flatMap((file) => tryOr([], () => ({ file, stats: statSync(file) })));
    return packs.sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs);
  }
}

/** A cache that cannot be written, or that another run has just pruned, is no reason to fail the run. */
const attempt = (use: () => void): void => tryOr(undefined, use);
