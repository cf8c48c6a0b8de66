import type { Config } from '@jest/types';
import {
  type Transform,
  type TransformAnswer,
  transformKey,
  type TransformRequest,
} from '../protocol/transform';
import { describeCause } from '../results/cause';
import { autopsy, type Witnessed } from './autopsy';
import type { SharedWorker } from './launcher';
import { LEAST_TOOL_LIMIT } from './watchdog';

/**
 * Transforms each file once for all the fresh processes of a run. The user's transformer runs in a
 * worker, because here it could block the watchdog or crash Jest.
 */
export class Compiler {
  /** The path of each transformed file's source map. */
  readonly sourceMaps = new Map<string, string>();

  readonly #start: () => SharedWorker;
  readonly #known = new Map<string, Transform>();
  #worker?: SharedWorker;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(start: () => SharedWorker) {
    this.#start = start;
  }

  /** Takes what a shared worker has compiled for itself. */
  learn(transforms: Transform[]): void {
    for (const transform of transforms) this.#known.set(transform.key, transform);
  }

  recall(keys: Iterable<string>): Transform[] {
    return [...keys].flatMap((key) => this.#known.get(key) ?? []);
  }

  async transform(
    config: Config.ProjectConfig,
    request: TransformRequest,
    stallTimeout: number,
  ): Promise<TransformAnswer> {
    const key = transformKey(request);
    const known = (): TransformAnswer | undefined => {
      const transform = this.#known.get(key);
      return transform?.source === request.source ? transform.answer : undefined;
    };
    const compile = async (): Promise<TransformAnswer> => {
      const answer = await this.#compile(config, request, Math.max(stallTimeout, LEAST_TOOL_LIMIT));
      this.#known.set(key, { key, source: request.source, answer });
      if ('code' in answer && answer.sourceMapPath) {
        this.sourceMaps.set(request.file, answer.sourceMapPath);
      }
      return answer;
    };
    // One at a time, so that a crash or hang is pinned on the right file.
    const enqueue = (): Promise<TransformAnswer> => {
      const turn = this.#queue.then(() => known() ?? compile());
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
    const fail = (reason: string): TransformAnswer => ({
      error: { message: `The transformer failed on ${request.file}. ${reason}`, stack: '' },
    });
    try {
      if (!this.#worker || this.#worker.child.hasExited) this.#worker = this.#start();
    } catch (error) {
      return fail(`Its process could not start: ${(error as Error).message}.`);
    }
    const { child, worker } = this.#worker;
    const seen: Witnessed = {};
    const timer = setTimeout(() => {
      seen.expired = { kind: 'stall', length, compiling: true };
      child.kill();
    }, length);
    try {
      return await worker.compile(config, request);
    } catch {
      child.kill();
      return fail(`${describeCause(autopsy(await child.ended, seen).cause).what}.`);
    } finally {
      clearTimeout(timer);
    }
  }
}
