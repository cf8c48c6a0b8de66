// This file lets a fork go on with another test file than its template began with. Jest's runner and circus each take
// the file's path once, at their start, so every place where they keep the path is corrected.
import path from 'node:path';
import type { EnvironmentContext } from '@jest/environment';
import type { TestResult } from '@jest/test-result';
import { GLOBALS, PATHS } from '../../shared/jest/internals';
import { jestPackage, jestPath } from '../../shared/jest/packages';
import { snapshotFields, type SnapshotState } from '../../shared/jest/snapshot-state';
import type { JobFile } from '../../shared/protocol/job';
import { type Method, patch } from '../../shared/system/patch';
import {
  basename,
  dateNow,
  dirname,
  existsSync,
  readFileSync,
  withUnmockedFs,
} from '../../shared/system/unmocked';
import type { CircusParts } from '../load/load';
import { callerFile } from '../process/frames';

type StateClass = new (snapshotPath: string, options: object) => SnapshotState;

export interface ExpectState {
  testPath?: string;
  snapshotState?: SnapshotState;
}

const ENVIRONMENT_PRAGMAS = ['jest-environment', 'jest-environment-options'];
/** The fields of Jest's SnapshotState that depend on the snapshot file. */
const STORED = ['path', 'data', 'initialData', 'unchecked', 'isDirty'] as const;

/** Returns the object in which a sandbox's `expect` keeps its state, once circus has started. */
export function expectHolderOf(sandbox: object): { state: ExpectState } {
  return Reflect.get(sandbox, GLOBALS.expect) as { state: ExpectState };
}

export function snapshotPathOf(file: string): string {
  return [dirname(file), '__snapshots__', `${basename(file)}.snap`].join(path.sep);
}

export class FileSwitch {
  readonly #parts: CircusParts;
  readonly #context: EnvironmentContext;
  readonly #firstPath: string;
  readonly #docblock = jestPackage('jest-docblock');
  #switchedAt = 0;

  /** Calls `beforeTestFile` after the set-up files have run, which is the only time that a fork can change its test file. */
  constructor(parts: CircusParts, context: EnvironmentContext, beforeTestFile: () => void) {
    this.#parts = parts;
    this.#context = context;
    const { runtime, file, project } = parts;
    const firstPath = (this.#firstPath = file.path);
    // Test locations are recorded while the set-up runs, since it may declare tests and a fork's file may need their locations.
    const { first } = file;
    file.first = true;
    let asSetUpFile = project.config.setupFilesAfterEnv.filter((it) => it === firstPath).length;
    // Circus asks whether each file is ESM just before loading it, which reveals when the test file's turn has come.
    const ask = (given: string): boolean => {
      const isCircus = given === firstPath && PATHS.circus.test(callerFile(ask) ?? '');
      if (!isCircus || asSetUpFile-- > 0) return isEsm(given);
      undo();
      file.first = first;
      beforeTestFile();
      const answer = isEsm(file.path);
      this.#redirectOnce(answer ? 'unstable_importModule' : 'requireModule');
      return answer;
    };
    const isEsm = runtime.unstable_shouldLoadAsEsm.bind(runtime);
    const undo = patch(runtime, 'unstable_shouldLoadAsEsm', ask);

    const util = runtime.requireInternalModule<Record<string, Method>>(
      jestPath('jest-message-util'),
    );
    // Newer Jest formats a retried test's error with the template's test path, which is replaced here with the fork's.
    const { formatErrorStack } = util;
    if (formatErrorStack)
      util.formatErrorStack = (error, ...rest): unknown =>
        formatErrorStack(error, ...rest.map((it) => (it === firstPath ? file.path : it)));
  }

  /**
   * Replaces the template's test files with a fork's. If the fork's first file would have had
   * a different set-up, nothing changes and the reason is returned.
   */
  switchTo([next, ...others]: [JobFile, ...JobFile[]]): string | undefined {
    const { job, file, sandbox, transformer, snapshots } = this.#parts;
    const state = expectHolderOf(sandbox).state as Required<ExpectState>;
    if (transformer.modules.has(next.path)) return 'its set-up loads its test file';
    let source: string;
    let stored: SnapshotState;
    try {
      source = withUnmockedFs(() => readFileSync(next.path, 'utf8'));
      stored = withUnmockedFs(() => this.#readSnapshots(state.snapshotState, next.path));
    } catch {
      return 'its test file or its snapshot file cannot be read';
    }
    const pragmas = this.#docblock.parse(this.#docblock.extract(source));
    const before = this.#context.docblockPragmas;
    if (ENVIRONMENT_PRAGMAS.some((name) => String(pragmas[name]) !== String(before[name])))
      return 'its docblock has changed during the run';

    Object.assign(this.#context, { testPath: next.path, docblockPragmas: pragmas });
    replacePath(this.#parts, this.#firstPath, next.path, source);
    state.testPath = next.path;
    const from = snapshotFields(stored);
    const to = snapshotFields(state.snapshotState);
    for (const key of STORED) if (key in from) Reflect.set(to, key, from[key]);
    snapshots.onReplaced();
    Object.assign(file, next);
    job.files.splice(1, Infinity, ...others);
    this.#switchedAt = dateNow();
    return undefined;
  }

  /** Corrects a fork's result, so that it names the fork's test file and does not include the time spent in the template. */
  correct(result: TestResult): void {
    if (this.#switchedAt === 0) return;
    const { file, project } = this.#parts;
    const times = result.perfStats as unknown as Record<string, number>;
    for (const key of Object.keys(times).filter((it) => /(start|end)$/i.test(it)))
      times[key] = Math.max(times[key] ?? 0, this.#switchedAt);
    const runtime = result.perfStats.end - result.perfStats.start;
    const slow = runtime / 1000 > project.config.slowTestThreshold;
    Object.assign(result.perfStats, { runtime, slow });
    result.testFilePath = file.path;
  }

  #readSnapshots(current: SnapshotState, file: string): SnapshotState {
    const { updateSnapshot } = this.#parts.job.globalConfig;
    const snapshotPath = snapshotPathOf(file);
    const stored = new (current.constructor as StateClass)(snapshotPath, { updateSnapshot });
    // Jest treats an unreadable snapshot file as empty and would rewrite every snapshot, so an error is thrown.
    if (snapshotFields(stored).unchecked.size === 0 && existsSync(snapshotPath))
      throw new Error(`No snapshot was read from ${snapshotPath}.`);
    return stored;
  }

  /** Makes the runtime's next `require` or `import` load the fork's test file, since circus asks for the template's. */
  #redirectOnce(name: 'requireModule' | 'unstable_importModule'): void {
    const { runtime, file } = this.#parts;
    if (file.path === this.#firstPath) return;
    const methods = runtime as unknown as Record<typeof name, Method>;
    const undo = patch(runtime, name, (): unknown => {
      undo();
      return methods[name](file.path);
    });
  }
}

/** Replaces the template's test file with the fork's, both its path and its cached source, throughout Jest's runtime. */
function replacePath(
  { runtime, environment }: CircusParts,
  from: string,
  to: string,
  source: string,
): void {
  // The test environment is the user's object, so it keeps the template's test path.
  // A set-up that reads that path is not shared.
  const parts = Object.values(runtime).filter((it) => Object(it) === it && it !== environment);
  for (const owner of [runtime, ...(parts as object[])]) {
    for (const [key, value] of Object.entries(owner) as [string, unknown][]) {
      if (value === from) Reflect.set(owner, key, to);
      if (value instanceof Map && typeof value.get(from) === 'string' && value.delete(from))
        value.set(to, source);
    }
  }
}
