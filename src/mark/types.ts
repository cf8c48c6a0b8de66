import type { Variables } from '../system/variables';

export interface MarkOptions {
  /** Tests with the same name share one process, across the files of a project. */
  group?: string;
  /** Milliseconds for the whole group. Also replaces Jest's default timeout for its tests and hooks. */
  timeout?: number;
  /** Set when the process starts. `undefined` removes a variable. */
  env?: Readonly<Record<string, string | undefined>>;
  /** Node flags, such as `--expose-gc`. */
  execArgv?: readonly string[];
  /** Extra attempts for a failed group, each in a fresh process. */
  retries?: number;
  /** Names of resources. Two groups that hold the same name never overlap. */
  locks?: readonly string[];
  /** Nothing else runs while this group does. */
  exclusive?: boolean;
  /** Of the groups that are ready, a higher one starts first. The default is 0. */
  priority?: number;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- With `unknown`, `done` and `.each` rows lose their types.
export type Body = (...args: any[]) => unknown;

/**
 * The type that a marked body must extend. Under @types/jest, `test` accepts `undefined`, and so must this
 * type, or `done` loses its type. `NonNullable` then keeps `undefined` out of the argument.
 */
export type TestArgument = Body | undefined;

export type ReusableMark = <F extends TestArgument>(body: NonNullable<F>) => NonNullable<F>;

/** The options of a mark after validation, as plain JSON. */
export interface Mark extends Omit<MarkOptions, 'env'> {
  env?: Variables;
}

/** How a test expects its process to end. */
export interface ExitOptions {
  code?: number;
  /** Such as `'SIGSEGV'`. */
  signal?: string;
  /** A part of what is written from the call on, or a pattern for it. */
  stdout?: string | RegExp;
  stderr?: string | RegExp;
}

export type TextPattern = string | { source: string; flags: string };

/** The options of `expectExit` after validation, as plain JSON. */
export interface ExpectedExit extends Pick<ExitOptions, 'code' | 'signal'> {
  stdout?: TextPattern;
  stderr?: TextPattern;
}

/** The functions that the runner offers to the copy of `index.ts` inside a sandbox. */
export interface Bridge {
  /** Records that the test file has loaded this package. */
  attach(): void;
  /** Validates the arguments of `isolated()` that come before the body. */
  parse(args: unknown[]): Mark;
  register(marked: Body, body: Body, mark: Mark): void;
  markBlock(args: unknown[]): void;
  /** Returns the body behind a marked function, or throws if that body must not run in this process. */
  enter(marked: Body): Body;
  /** Starts an expected exit. `error` carries the stack of the call in the test. */
  expectExit(options: unknown, error: Error): void;
  once(key: unknown, produce: unknown): Promise<string | undefined>;
}
