import vm, { type Script, type ScriptOptions } from 'node:vm';
import type { CodeEntry, CodeIndex, NewCode } from '../protocol/code-cache';
import { tryOr } from '../system/fallback';
import {
  bytesOf,
  closeSync,
  existsSync,
  isUtf8Of,
  openSync,
  queueMicrotask,
  readSync,
  toBase64,
  withRealFs,
} from '../system/unmocked';

const { Script: RealScript } = vm;

/** Identifies Node's build in the code cache, since V8 may accept another build's cached code and then misread it. */
const BUILD = [process.version, process.versions.v8, process.arch, process.execPath].join();

export interface CompileOptions extends ScriptOptions {
  filename: string;
  parameters?: readonly string[];
  isCacheable?: (code: string) => boolean;
}

/**
 * Compiles modules from V8's code cache, and remembers those that it had to compile from source. The cache
 * holds only bytecode, which is used only for the very source that it was made from.
 */
export class CodeCache {
  /** The parent's index, which a fork replaces with a newer one. */
  index: CodeIndex;
  #newResolutions: Record<string, string> = {};
  readonly #scripts = new Map<string, { source: string; script?: Script }>();
  readonly #missed = new Set<string>();
  readonly #descriptors = new Map<number, number>();
  /** All reads of the code cache share this buffer, since V8 is done with one module's data before the next is read. */
  #memory = new ArrayBuffer(512 * 1024);

  constructor(index: CodeIndex) {
    this.index = index;
  }

  has(file: string, parameters: readonly string[]): boolean {
    return this.index.entries[BUILD]?.[keyOf(file, parameters)] !== undefined;
  }

  /** Compiles a module through the cache. Returns `undefined` for a module that must be compiled in the usual way. */
  compile(
    source: string,
    { parameters, isCacheable, ...options }: CompileOptions,
  ): Script | undefined {
    const key = keyOf(options.filename, parameters);
    const known = this.#scripts.get(key);
    if (known?.source === source) return known.script;
    const entry = this.index.entries[BUILD]?.[key];
    if (entry === null) return undefined;

    const cachedData = entry && this.#read(entry, source);
    // The wrapper's `function` header gets its own line, so that the module's columns do not shift.
    const code = parameters ? `(function (${parameters.join(', ')}) {\n${source}\n})` : source;
    const isWanted = entry && cachedData ? entry[3] > 0 : (isCacheable?.(code) ?? true);
    const lineOffset = parameters ? -1 : 0;
    const script = isWanted ? tryScript(code, { ...options, cachedData, lineOffset }) : undefined;
    if (!cachedData || script?.cachedDataRejected) this.#missed.add(key);
    this.#scripts.set(key, { source, script });
    return script;
  }

  /** Caches the path to which one of Jest's packages resolves another, for as long as that file exists. */
  resolve<T extends string | null>(question: string, find: () => T): T {
    const known = this.index.resolutions[question];
    if (known !== undefined && existsSync(known)) return known as T;
    const found = find();
    if (found && /\.c?js(on)?$/.test(found)) this.#newResolutions[question] = found;
    return found;
  }

  /**
   * Passes newly compiled code to a callback for caching.
   * Call this after a job, since V8 compiles most functions at their first call.
   */
  share(give: (code: NewCode) => void): void {
    const modules = [...this.#scripts]
      .filter(([key]) => this.#missed.delete(key))
      .map(([key, { source, script }]) => ({
        key,
        source,
        data: script ? toBase64(script.createCachedData()) : '',
      }));
    const resolutions = this.#newResolutions;
    this.#newResolutions = {};
    Object.assign(this.index.resolutions, resolutions);
    if (modules.length + Object.keys(resolutions).length > 0)
      give({ build: BUILD, modules, resolutions });
  }

  /** Forgets the code that a template has compiled, since its first fork sends the same code to the code cache. */
  leaveSharing(): void {
    this.#missed.clear();
    this.#newResolutions = {};
  }

  closeFiles(): void {
    // A test may have closed the cache file's descriptor already.
    for (const fd of this.#descriptors.values())
      tryOr(undefined, () => withRealFs(() => closeSync(fd)));
    this.#descriptors.clear();
  }

  /** Reads a module's cached bytecode, if it was made from this source. V8 itself checks only the source's length. */
  #read([pack, offset, sourceBytes, dataBytes]: CodeEntry, source: string): Uint8Array | undefined {
    const length = sourceBytes + dataBytes;
    if (this.#memory.byteLength < length) this.#memory = new ArrayBuffer(length);
    const bytes = bytesOf(this.#memory, 0, length);
    // Another run may have deleted the code cache's file, which counts as a cache miss.
    const read = (): number => readSync(this.#open(pack), bytes, 0, length, offset);
    if (tryOr(0, () => withRealFs(read)) < length) return undefined;
    const isSame = isUtf8Of(source, bytesOf(this.#memory, 0, sourceBytes));
    return isSame ? bytesOf(this.#memory, sourceBytes, dataBytes) : undefined;
  }

  /** Opens a file of the code cache and closes it in a microtask, so that tests find no stray descriptor. */
  #open(pack: number): number {
    let fd = this.#descriptors.get(pack);
    if (fd === undefined) {
      fd = openSync(this.index.packs[pack] as string, 'r');
      this.#descriptors.set(pack, fd);
      queueMicrotask(() => this.closeFiles());
    }
    return fd;
  }
}

function keyOf(file: string, parameters: readonly string[] = []): string {
  return `${parameters.join()} ${file}`;
}

/** Compiles a script, or returns `undefined` so that the usual compiler reports the syntax error. */
export function tryScript(code: string, options: ScriptOptions): Script | undefined {
  return tryOr(undefined, () => new RealScript(code, options));
}
