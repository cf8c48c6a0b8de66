import type { ForkOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { jestPath } from '../jest/packages';
import { replaceFile } from '../options/text-file';
import type { NewCode, CodeIndex } from '../protocol/code-cache';

const VERSION = 2;
/** Bytes that all packs together may take. Those least recently used go first. */
const BUDGET = 256 * 1024 * 1024;

/** A pack is this as one line of JSON, and then each module's source and cache. */
interface Contents {
  build: string;
  modules: [key: string, sourceBytes: number, dataBytes: number][];
}

/**
 * Names a kind of process, to keep each index down to what its readers can use and are likely to
 * load. Gives nothing for a process that must not use the cache.
 */
export function kindOf(
  { execPath, execArgv = [], env = {} }: Pick<ForkOptions, 'execPath' | 'execArgv' | 'env'>,
  uses: string[],
): string | undefined {
  const flags = [...execArgv, env.NODE_OPTIONS].join(' ');
  // Node's own tools see a module only if Node compiles it.
  if (env.NODE_V8_COVERAGE || /--(enable-source-maps|inspect)/.test(flags)) return undefined;
  return [process.version, execPath, flags, jestPath('@jest/core'), ...uses].join('\0');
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
    kind: string,
    options: { reuse: boolean; inSandbox: boolean },
  ) {
    this.#folder = path.join(cacheDirectory, 'jest-isolated', 'code');
    this.#prefix = `v${VERSION}-${hash(kind).slice(0, 16)}-`;
    this.index = { packs: [], entries: {}, resolutions: {}, inSandbox: options.inSandbox };
    if (!options.reuse) return;
    const own = this.#list().filter(({ name }) => name.startsWith(this.#prefix));
    const sound = own.filter(({ file }) => this.#open(file));
    const entries = Object.values(this.index.entries).flatMap((it) => Object.values(it ?? {}));
    const used = new Set(entries.map((entry) => this.index.packs[entry?.[0] ?? -1]));
    for (const { file } of sound) {
      if (used.has(file)) attempt(() => utimesSync(file, new Date(), statSync(file).mtime));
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
      // Until a pack holds it. If none can, no other child will go to the trouble.
      (this.index.entries[build] ??= {})[key] = null;
      contents.modules.push([key, sourceBytes.length, dataBytes.length]);
      parts.push(sourceBytes, dataBytes);
    }
    if (parts.length === 0) return;
    const pack = Buffer.concat([Buffer.from(`${JSON.stringify(contents)}\n`), ...parts]);
    const file = path.join(this.#folder, this.#prefix + hash(pack));
    attempt(() => {
      replaceFile(file, pack);
      this.#enter(file, pack);
      this.#prune();
    });
  }

  /** Returns whether the pack was sound. */
  #open(file: string): boolean {
    attempt(() => {
      const pack = readFileSync(file);
      if (file.endsWith(hash(pack))) this.#enter(file, pack);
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

/** A cache that cannot be written, or that another run has just pruned, is no reason to fail. */
function attempt(use: () => void): void {
  try {
    use();
  } catch {
    // The run goes on without it.
  }
}

function hash(content: string | Buffer): string {
  return createHash('sha1').update(content).digest('hex');
}
