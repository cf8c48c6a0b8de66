import type { Variables } from '../system/variables';

/**
 * The options of `isolated()` and `isolated.block()`.
 *
 * @example
 * isolated({ group: 'db', timeout: 30_000, retries: 1, locks: ['postgres'] }, async () => {});
 */
export interface MarkOptions {
  /** The name of a group. Tests with the same name share one process, across the files of a project. */
  group?: string;
  /** The time limit for the whole group, in milliseconds. It also replaces Jest's default timeout for each test. */
  timeout?: number;
  /** The variables that the process starts with, such as `{ TZ: 'UTC' }`. The value `undefined` removes one. */
  env?: Readonly<Record<string, string | undefined>>;
  /** The Node flags that the process starts with, such as `['--expose-gc']`. */
  execArgv?: readonly string[];
  /** The number of extra attempts for a group that fails, each in a fresh process. */
  retries?: number;
  /** The names of shared resources, such as `['postgres']`. Groups that hold the same lock take turns. */
  locks?: readonly string[];
  /** If true, no other test runs while this group does. */
  exclusive?: boolean;
  /** Among the groups that are ready to run, one with a higher priority starts first. The default is 0. */
  priority?: number;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- With `unknown`, `done` and `.each` rows lose their types.
export type Body = (...args: any[]) => unknown;

/**
 * The type of the function that `isolated()` takes and returns.
 * It includes `undefined`, as `test` does in @types/jest, because TypeScript could not otherwise infer the type of `done`.
 */
export type TestArgument = Body | undefined;

/** A mark that can wrap the bodies of many tests. `isolated()` returns one when it is given no body. */
export type ReusableMark = <F extends TestArgument>(body: NonNullable<F>) => NonNullable<F>;

export interface BlockMark {
  /**
   * Runs the tests of the enclosing `describe` block in one fresh process. At the top level, it marks the whole file.
   *
   * @example
   * describe('orders', () => {
   *   isolated.block();
   *   test('are counted', () => {});
   * });
   */
  (mark?: string | number | MarkOptions): void;
  /**
   * Runs the tests of the enclosing `describe` block in the process of a group, which gets `timeout` milliseconds.
   *
   * @example
   * isolated.block('db', 30_000);
   */
  (group: string | undefined, timeout: number): void;
}

export interface Mark extends Omit<MarkOptions, 'env'> {
  env?: Variables;
}

/**
 * The way in which `expectExit()` expects the process to end. With no fields, any exit or crash passes.
 *
 * @example
 * expectExit({ code: 2, stderr: /^usage/ });
 */
export interface ExitOptions {
  /** The exit code that the process must end with. An uncaught error gives code 1. */
  code?: number;
  /** The signal that ends the process, such as `'SIGSEGV'`. Give either `signal` or `code`. */
  signal?: string;
  /** A substring or a pattern that the process must write to stdout after the call of `expectExit`. */
  stdout?: string | RegExp;
  /** A substring or a pattern that the process must write to stderr after the call of `expectExit`. */
  stderr?: string | RegExp;
}

export type TextPattern = string | { source: string; flags: string };

export interface ExpectedExit extends Pick<ExitOptions, 'code' | 'signal'> {
  stdout?: TextPattern;
  stderr?: TextPattern;
}

/** The functions that the runner offers to the copy of `index.ts` inside a sandbox. */
export interface Bridge {
  attach(): void;
  parse(args: unknown[]): Mark;
  register(marked: Body, body: Body, mark: Mark): void;
  markBlock(args: unknown[]): void;
  /** Returns the body behind a marked function, or throws if that body must not run in this process. */
  enter(marked: Body): Body;
  expectExit(options: unknown): void;
  once(key: unknown, produce: unknown): Promise<string | undefined>;
}
