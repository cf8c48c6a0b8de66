import fs from 'node:fs';
import vm, { type Script } from 'node:vm';
import type { CodeGift, CodeIndex } from '../protocol/code-cache';

// Tests may patch these.
const { closeSync, openSync, readSync } = fs;
const { Script: RealScript } = vm;
const { queueMicrotask } = globalThis;

interface Stored {
  source: string;
  data: Buffer;
}

/** How a module's source becomes a script. */
export interface Recipe {
  filename: string;
  /** If given, the source is the body of a function with these parameters. */
  parameters?: readonly string[];
  columnOffset?: number;
}

/** Compiles modules from V8's code cache, and keeps those that it had to compile from source. */
export class CodeCache {
  readonly #index: CodeIndex;
  readonly #scripts = new Map<string, { source: string; script: Script }>();
  readonly #missed = new Map<string, { source: string; script?: Script }>();
  readonly #descriptors = new Map<number, number>();
  #resolutions: Record<string, string> = {};
  /** Shared by all reads, since V8 is done with one module's data before the next is read. */
  #buffer = Buffer.allocUnsafeSlow(512 * 1024);
  /** A module's source is read first, and its cache a moment later. */
  #last?: { key: string; stored?: Stored };

  constructor(index: CodeIndex) {
    this.#index = index;
  }

  sourceOf(key: string): string | undefined {
    return this.#read(key)?.source;
  }

  /** Gives nothing for a module that must be compiled in the usual way. */
  compile(
    key: string,
    source: string,
    { filename, parameters, columnOffset }: Recipe,
  ): Script | undefined {
    if (this.#index.entries[key] === null) return undefined;
    const known = this.#scripts.get(key);
    if (known?.source === source) return known.script;

    const stored = this.#read(key);
    // V8 itself checks only the length of the source.
    const cachedData = stored?.source === source ? stored.data : undefined;
    const code = parameters ? toFunction(source, parameters, delegatesImport(filename)) : source;
    const options = { filename, cachedData, columnOffset, lineOffset: parameters ? -1 : 0 };
    const script = cachedData || !mayImport(code) ? tryScript(code, options) : undefined;
    if (!cachedData || script?.cachedDataRejected) this.#missed.set(key, { source, script });
    if (script) this.#scripts.set(key, { source, script });
    else this.#index.entries[key] = null;
    return script;
  }

  /** Where a request led, earlier in this run. */
  recall(question: string): string | undefined {
    return this.#index.resolutions[question];
  }

  remember(question: string, answer: string): void {
    this.#resolutions[question] = this.#index.resolutions[question] = answer;
  }

  /** Call it after a job, so that it covers the functions that V8 compiles only when they are called. */
  share(give: (gift: CodeGift) => void): void {
    const resolutions = this.#resolutions;
    if (this.#missed.size + Object.keys(resolutions).length === 0) return;
    const modules = [...this.#missed].map(([key, { source, script }]) => ({
      key,
      source,
      data: script?.createCachedData().toString('base64'),
    }));
    this.#missed.clear();
    this.#resolutions = {};
    give({ modules, resolutions });
  }

  #read(key: string): Stored | undefined {
    if (this.#last?.key !== key) this.#last = { key, stored: this.#readFromPack(key) };
    return this.#last.stored;
  }

  #readFromPack(key: string): Stored | undefined {
    const entry = this.#index.entries[key];
    if (!entry) return undefined;
    const [pack, offset, sourceBytes, dataBytes] = entry;
    const length = sourceBytes + dataBytes;
    if (this.#buffer.length < length) this.#buffer = Buffer.allocUnsafeSlow(length);
    const bytes = this.#buffer.subarray(0, length);
    try {
      if (readSync(this.#open(pack), bytes, 0, bytes.length, offset) < bytes.length)
        return undefined;
      return { source: bytes.toString('utf8', 0, sourceBytes), data: bytes.subarray(sourceBytes) };
    } catch {
      // Another run has pruned the pack.
      return undefined;
    }
  }

  /** A pack stays open through one burst of `require` calls, so that tests find no stray descriptor. */
  #open(pack: number): number {
    let fd = this.#descriptors.get(pack);
    if (fd === undefined) {
      const opened = (fd = openSync(this.#index.packs[pack] as string, 'r'));
      this.#descriptors.set(pack, fd);
      queueMicrotask(() => {
        this.#descriptors.delete(pack);
        closeSync(opened);
      });
    }
    return fd;
  }
}

/**
 * Whether a module's `import()` is routed to one more parameter. Only jest-util's is: every process
 * loads it twice, and it is known not to mind.
 */
export function delegatesImport(file: string): boolean {
  return /[\\/]jest-util[\\/]build[\\/]index\.js$/.test(file);
}

/** The wrapper has a line to itself and the stand-in is as long as `import`, so no position moves. */
function toFunction(source: string, parameters: readonly string[], delegates: boolean): string {
  const body = delegates ? source.replace('await import(', 'await $mport(') : source;
  return `(function (${[...parameters, ...(delegates ? ['$mport'] : [])].join(', ')}) {\n${body}\n})`;
}

/** A script made here has no `import()`, and on Node 20 none made from cached data could have. */
function mayImport(code: string): boolean {
  const call = /(?<![\w$.])import\s*(?=\((?!\))|\/[*/])/g;
  if (!call.test(code)) return false;
  // It could be in a string that is evaluated later.
  if (/\b(eval|Function)\s*\(/.test(code)) return true;
  // This breaks a real call, and leaves strings and comments sound.
  return !tryScript(code.replace(call, 'import #'), {});
}

/** A syntax error is left for the usual compiler to word. */
function tryScript(code: string, options: object): Script | undefined {
  try {
    return new RealScript(code, options);
  } catch {
    return undefined;
  }
}
