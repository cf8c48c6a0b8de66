import { readFile } from 'node:fs/promises';
import type { Project } from '../plan/project';
import type { TestFile } from '../plan/test-file';
import { describeCause } from '../results/cause';
import { compile } from '../shared/jest/compile';
import {
  type Transform,
  type TransformAnswer,
  TRANSFORMER_DIED,
  transformKey,
  type TransformRequest,
} from '../shared/protocol/transform';
import { afterActive } from '../shared/system/clock';
import { readPendingInput } from '../shared/system/unmocked';
import type { ReadCache } from './fast/transform-cache';
import type { WorkerChild } from './supervise/launcher';
import { LEAST_TOOL_LIMIT, withClocksStopped } from './supervise/watchdog';

/**
 * Transforms each file once for all the processes of a run. The user's transformer runs in a
 * worker, because in Jest's process it could block the watchdog or crash the run.
 */
export class Compiler {
  readonly sourceMaps = new Map<string, string>();

  readonly #start: () => WorkerChild;
  readonly #wouldRunInBand: boolean;
  readonly #readCache?: ReadCache;
  readonly #known = new Map<string, Transform>();
  #isWarm = false;
  #worker?: WorkerChild;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(start: () => WorkerChild, wouldRunInBand: boolean, readCache?: ReadCache) {
    this.#start = start;
    this.#wouldRunInBand = wouldRunInBand;
    this.#readCache = readCache;
  }

  noteSourceMap(file?: string, path?: string | null): void {
    if (file && path) this.sourceMaps.set(file, path);
  }

  recall({ transformKeys }: TestFile): Transform[] {
    return [...transformKeys].flatMap((key) => this.#known.get(key) ?? []);
  }

  /** Has the transformer read its config while the first child starts, since the first cache key needs that config. */
  warmUp({ path: file, project }: TestFile): void {
    const { config } = project.setup;
    const read = this.#readCache;
    if (!read || !config.cache || this.#isWarm) return;
    this.#isWarm = true;
    this.#queue = this.#queue.then(async () => {
      // A read error is ignored here, since the child that loads the test file will report it.
      const source = await readFile(file, 'utf8').catch(() => '');
      await readPendingInput();
      const request = { project: config.id, file, source, options: {} };
      return withClocksStopped(() => read(config, { ...request, method: 'transformSource' }));
    });
  }

  async transform(file: TestFile, request: TransformRequest): Promise<TransformAnswer> {
    const key = transformKey(request);
    file.transformKeys.add(key);
    const known = (): TransformAnswer | undefined => {
      const transform = this.#known.get(key);
      return transform?.source === request.source ? transform.answer : undefined;
    };
    const find = async (): Promise<TransformAnswer> => {
      const { project } = file;
      const here = await withClocksStopped(() =>
        this.#findOwnWay(project)?.(project.setup.config, request),
      );
      const answer = here ?? (await this.#compile(file, request));
      this.#known.set(key, { key, source: request.source, answer });
      if ('code' in answer) this.noteSourceMap(request.file, answer.sourceMapPath);
      return answer;
    };
    const atHand = known();
    if (atHand) return atHand;
    // Files are transformed one at a time, so that a crash or hang is blamed on the right file.
    const turn = this.#queue.then(() => known() ?? find());
    this.#queue = turn;
    return turn;
  }

  #findOwnWay({ config, nonJson }: Project): ReadCache | undefined {
    // The transformer runs in Jest's process if stock Jest would run in band and JSON cannot carry the transformer's options.
    if (this.#wouldRunInBand && nonJson.some((it) => it.startsWith('transform.'))) return compile;
    // Once the compiler is running, it reads the transform cache, so that the reads do not block Jest's process.
    return config.cache && !this.#worker ? this.#readCache : undefined;
  }

  async #compile({ project }: TestFile, request: TransformRequest): Promise<TransformAnswer> {
    const fail = (reason: string): TransformAnswer => {
      const message = `The transformer failed on ${request.file}. ${reason}`;
      // The error's `stack` repeats its message, since Jest 29 shows only the stack of what a test throws.
      return { error: { message, stack: message, code: TRANSFORMER_DIED } };
    };
    try {
      if (!this.#worker || this.#worker.child.hasExited) this.#worker = this.#start();
    } catch (error) {
      return fail(`Its process could not start: ${(error as Error).message}.`);
    }
    const { child, worker } = this.#worker;
    const length = Math.max(project.settings.stallTimeout, LEAST_TOOL_LIMIT);
    const cancel = afterActive(length, () =>
      child.interrupt({ kind: 'stall', length, compiling: true }),
    );
    try {
      return await worker.compile(project.setup.config, request);
    } catch {
      child.kill();
      return fail(`${describeCause((await child.ended).death.cause).what}.`);
    } finally {
      cancel();
    }
  }
}
