import type { ForkOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { jestPath } from '../jest/packages';
import { replaceFile } from '../options/text-file';
import { type CodeGift, type CodeIndex, isOuterKey } from '../protocol/code-cache';

const VERSION = 1;
/** Bytes that all packs together may take. Those least recently used go first. */
const BUDGET = 256 * 1024 * 1024;

/** A pack is this as one line of JSON, and then each module's source and cache. */
type Contents = [key: string, sourceBytes: number, dataBytes: number][];

/**
 * Names all that decides whether one process can use another's cache. `uses` keeps each index down
 * to what its readers are likely to load. Gives nothing for a process that must not use the cache.
 */
export function flavourOf(
  { execPath, execArgv = [], env = {} }: Pick<ForkOptions, 'execPath' | 'execArgv' | 'env'>,
  uses: string[],
): string | undefined {
  const flags = [...execArgv, env.NODE_OPTIONS].join(' ');
  // Node's own tools see a module only if Node compiles it.
  if (env.NODE_V8_COVERAGE || /--(enable-source-maps|inspect)/.test(flags)) return undefined;
  return [process.version, execPath, flags, env.NODE_PATH, jestPath('@jest/core'), ...uses].join(
    '\0',
  );
}

/**
 * V8 code cache on disk, for one kind of process.
 *
 * V8 trusts cached data, and can crash on a damaged byte. So a pack is named by its hash, is never
 * changed, and is checked here once per run. Children then read it with no check of their own.
 */
export class CodeStore {
  readonly index: CodeIndex;

  readonly #folder: string;
  readonly #prefix: string;
  /** Several processes that start together bring the same modules. */
  readonly #received = new Set<string>();

  constructor(
    cacheDirectory: string,
    flavour: string,
    options: { reuse: boolean; inSandbox: boolean },
  ) {
    this.#folder = path.join(cacheDirectory, 'jest-isolated', 'code');
    this.#prefix = `v${VERSION}-${hash(flavour).slice(0, 16)}-`;
    this.index = { packs: [], entries: {}, resolutions: {}, inSandbox: options.inSandbox };
    const own = this.#list().filter(({ name }) => name.startsWith(this.#prefix));
    if (options.reuse) for (const { file } of own) this.#open(file);
  }

  accept({ modules, resolutions }: CodeGift): void {
    Object.assign(this.index.resolutions, resolutions);
    const contents: Contents = [];
    const parts: Buffer[] = [];
    for (const { key, source, data = '' } of modules) {
      if (this.#received.has(key)) continue;
      this.#received.add(key);
      const [sourceBytes, dataBytes] = [Buffer.from(source), Buffer.from(data, 'base64')];
      // Until a pack holds it. If none can, no other child will go to the trouble.
      this.index.entries[key] = null;
      if (!isCurrent(key, sourceBytes)) continue;
      contents.push([key, sourceBytes.length, dataBytes.length]);
      parts.push(sourceBytes, dataBytes);
    }
    if (contents.length === 0) return;
    const pack = Buffer.concat([Buffer.from(`${JSON.stringify(contents)}\n`), ...parts]);
    const file = path.join(this.#folder, this.#prefix + hash(pack));
    try {
      replaceFile(file, pack);
      this.#enter(file, pack, () => true);
      this.#prune();
    } catch {
      // A cache that cannot be written is no reason to fail a run.
    }
  }

  #open(file: string): void {
    try {
      const pack = readFileSync(file);
      if (file.endsWith(hash(pack)) && this.#enter(file, pack, isCurrent) > 0) {
        utimesSync(file, new Date(), statSync(file).mtime);
      } else if (!file.endsWith('.tmp')) rmSync(file);
    } catch {
      // Another run has just pruned it.
    }
  }

  /** Adds a pack's usable modules to the index, and returns how many there were. */
  #enter(file: string, pack: Buffer, isUsable: typeof isCurrent): number {
    const number = this.index.packs.push(file) - 1;
    let offset = pack.indexOf('\n') + 1;
    let count = 0;
    for (const [key, sourceBytes, dataBytes] of JSON.parse(
      pack.toString('utf8', 0, offset),
    ) as Contents) {
      if (isUsable(key, pack.subarray(offset, offset + sourceBytes))) {
        this.index.entries[key] = dataBytes > 0 ? [number, offset, sourceBytes, dataBytes] : null;
        count++;
      }
      offset += sourceBytes + dataBytes;
    }
    return count;
  }

  #prune(): void {
    let total = 0;
    for (const { file, size } of this.#list().sort((a, b) => b.usedAt - a.usedAt)) {
      total += size;
      if (total > BUDGET) rmSync(file, { force: true });
    }
  }

  /** Oldest first, so that a later pack overrides an earlier one. */
  #list(): { name: string; file: string; size: number; usedAt: number }[] {
    try {
      const packs = readdirSync(this.#folder).flatMap((name) => {
        const file = path.join(this.#folder, name);
        const stats = statSync(file, { throwIfNoEntry: false });
        return stats
          ? [{ name, file, size: stats.size, usedAt: stats.atimeMs, madeAt: stats.mtimeMs }]
          : [];
      });
      return packs.sort((a, b) => a.madeAt - b.madeAt);
    } catch {
      return [];
    }
  }
}

function isCurrent(key: string, source: Buffer): boolean {
  try {
    return !isOuterKey(key) || readFileSync(key).equals(source);
  } catch {
    return false;
  }
}

function hash(content: string | Buffer): string {
  return createHash('sha1').update(content).digest('hex');
}
