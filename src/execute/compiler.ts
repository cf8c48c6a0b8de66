import { readFile } from 'node:fs/promises';
import type { Config } from '@jest/types';
import { compile } from '../child/jest/compile';
import { TransformCache } from '../fast/transform-cache';
import {
  type Transform,
  type TransformAnswer,
  TRANSFORMER_DIED,
  transformKey,
  type TransformRequest,
} from '../protocol/transform';
import { describeCause } from '../results/cause';
import { findDeath, type Evidence } from '../supervise/death';
import { readPendingInput } from '../supervise/child';
import type { SharedWorker } from '../supervise/launcher';
import { LEAST_TOOL_LIMIT, withClocksStopped } from '../supervise/watchdog';

/**
 * Transforms each file once for all the fresh processes of a run. The user's transformer runs in a
 * worker, because here it could block the watchdog or crash Jest.
 */
export class Compiler {
  /** The path of each transformed file's source map. */
  readonly sourceMaps = new Map<string, string>();

  readonly #start: () => SharedWorker;
  readonly #known = new Map<string, Transform>();
  readonly #cache?: TransformCache;
  #isWarm = false;
  #worker?: SharedWorker;
  #queue: Promise<unknown> = Promise.resolve();

  /** In watch mode this process outlives the run, and so would a transformer's memory of files. */
  constructor(start: () => SharedWorker, isWatching: boolean) {
    this.#start = start;
    this.#cache = isWatching ? undefined : new TransformCache();
  }

  /** Takes what a shared worker has compiled for itself. */
  learn(transforms: Transform[]): void {
    for (const transform of transforms) this.#known.set(transform.key, transform);
  }

  recall(keys: Iterable<string>): Transform[] {
    return [...keys].flatMap((key) => this.#known.get(key) ?? []);
  }

  /** A transformer reads its config for its first cache key. This has it do so while a child starts. */
  warmUp(config: Config.ProjectConfig, file: string): void {
    const cache = this.#cache;
    if (!cache || !config.cache || this.#isWarm) return;
    this.#isWarm = true;
    const read = async (): Promise<unknown> => {
      // The file's own load reports it if it cannot be read.
      const source = await readFile(file, 'utf8').catch(() => '');
      const request = {
        project: config.id,
        method: 'transformSource',
        file,
        source,
        options: {},
      } as const;
      await readPendingInput();
      return withClocksStopped(() => cache.read(config, request));
    };
    this.#queue = this.#queue.then(read);
  }

  /** `isLocal` is for a transformer whose options cannot leave this process. */
  async transform(
    config: Config.ProjectConfig,
    request: TransformRequest,
    stallTimeout: number,
    isLocal: boolean,
  ): Promise<TransformAnswer> {
    const key = transformKey(request);
    const known = (): TransformAnswer | undefined => {
      const transform = this.#known.get(key);
      return transform?.source === request.source ? transform.answer : undefined;
    };
    const find = async (): Promise<TransformAnswer> => {
      // Once the worker is up it can read the cache as well, and it blocks nothing here.
      const cache = config.cache && !this.#worker ? this.#cache : undefined;
      const answer =
        (await withClocksStopped(() =>
          isLocal ? compile(config, request) : cache?.read(config, request),
        )) ?? (await this.#compile(config, request, Math.max(stallTimeout, LEAST_TOOL_LIMIT)));
      this.#known.set(key, { key, source: request.source, answer });
      if ('code' in answer && answer.sourceMapPath) {
        this.sourceMaps.set(request.file, answer.sourceMapPath);
      }
      return answer;
    };
    // One at a time, so that a crash or hang is pinned on the right file.
    const enqueue = (): Promise<TransformAnswer> => {
      const turn = this.#queue.then(() => known() ?? find());
      this.#queue = turn;
      return turn;
    };
    return known() ?? enqueue();
  }

  async #compile(
    config: Config.ProjectConfig,
    request: TransformRequest,
    length: number,
  ): Promise<TransformAnswer> {
    const fail = (reason: string): TransformAnswer => {
      const message = `The transformer failed on ${request.file}. ${reason}`;
      // Jest 29 shows only the stack of what a test throws.
      return { error: { message, stack: message, code: TRANSFORMER_DIED } };
    };
    try {
      if (!this.#worker || this.#worker.child.hasExited) this.#worker = this.#start();
    } catch (error) {
      return fail(`Its process could not start: ${(error as Error).message}.`);
    }
    const { child, worker } = this.#worker;
    const seen: Evidence = {};
    const timer = setTimeout(() => {
      seen.expired = { kind: 'stall', length, compiling: true };
      child.kill();
    }, length);
    try {
      return await worker.compile(config, request);
    } catch {
      child.kill();
      return fail(`${describeCause(findDeath(await child.ended, seen).cause).what}.`);
    } finally {
      clearTimeout(timer);
    }
  }
}
