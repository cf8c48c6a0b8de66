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

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- `unknown` would stop `done` and `.each` rows from being inferred.
export type Body = (...args: any[]) => unknown;

/**
 * The bound of a mark's body. It must admit all that `test` takes, which under @types/jest includes
 * `undefined`, or `done` loses its type. `NonNullable` then keeps that out of the argument.
 */
export type TestArgument = Body | undefined;

export type ReusableMark = <F extends TestArgument>(body: NonNullable<F>) => NonNullable<F>;

/** Checked options, as plain JSON. */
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

/** Checked `ExitOptions`, as plain JSON. */
export interface ExpectedExit extends Pick<ExitOptions, 'code' | 'signal'> {
  stdout?: TextPattern;
  stderr?: TextPattern;
}

/** What the runner offers to the copy of `index.ts` inside a sandbox. */
export interface Bridge {
  /** Notes that this test file loads the package. */
  attach(): void;
  /** Checks the arguments of `isolated()`, less the body. */
  parse(args: unknown[]): Mark;
  register(marked: Body, body: Body, mark: Mark): void;
  markBlock(args: unknown[]): void;
  /** Gives the body behind a marked function, or throws if it must not run here. */
  enter(marked: Body): Body;
  /** `error` has the caller's stack. */
  expectExit(options: unknown, error: Error): void;
  once(key: unknown, produce: unknown): Promise<string | undefined>;
}
