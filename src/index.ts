// This file loads inside every test sandbox, so it imports only types. The runner does
// the work, through a bridge on the sandbox's global object.
import type {
  Body,
  Bridge,
  ExitOptions,
  MarkOptions,
  ReusableMark,
  TestArgument,
} from './mark/types';

export type { ExitOptions, MarkOptions, ReusableMark } from './mark/types';

const bridge = (globalThis as Record<symbol, Bridge | undefined>)[
  Symbol.for('jest-isolated.bridge')
];
bridge?.attach();

/** Marks the body of a test or `describe` block to run in a fresh Node process. */
export function isolated<F extends TestArgument>(body: NonNullable<F>): NonNullable<F>;
export function isolated<F extends TestArgument>(
  mark: string | number | MarkOptions,
  body: NonNullable<F>,
): NonNullable<F>;
export function isolated<F extends TestArgument>(
  group: string | undefined,
  timeout: number,
  body: NonNullable<F>,
): NonNullable<F>;
/** Makes a mark that can wrap many bodies. */
export function isolated(mark?: string | number | MarkOptions): ReusableMark;
export function isolated(group: string | undefined, timeout: number): ReusableMark;
export function isolated(...args: unknown[]): unknown {
  const body = typeof args.at(-1) === 'function' ? args.pop() : undefined;
  const mark = bridge?.parse(args);

  // `wrap` declares no parameter, so that Jest does not pass it `done` if a user gives it to `test` by mistake.
  const wrap = (...[inner]: unknown[]): Body => {
    if (typeof inner !== 'function') {
      throw new TypeError("A mark needs a body to wrap, as in isolated('group', () => { ... }).");
    }
    const marked = function (this: unknown, ...values: unknown[]): unknown {
      if (!bridge) throw withoutRunner('isolated()');
      return bridge.enter(marked).apply(this, values);
    };
    Object.defineProperty(marked, 'length', { value: inner.length });
    if (mark) bridge?.register(marked, inner as Body, mark);
    return marked;
  };
  return body ? wrap(body) : wrap;
}

/** Marks the enclosing `describe` block, or at the top level, the file. */
function block(mark?: string | number | MarkOptions): void;
function block(group: string | undefined, timeout: number): void;
function block(...args: unknown[]): void {
  if (!bridge) throw withoutRunner('isolated.block()');
  bridge.markBlock(args);
}
isolated.block = block;

/** Has the running test pass only if its process goes on to end in this way. */
export function expectExit(expected?: ExitOptions): void {
  if (!bridge) throw withoutRunner('expectExit()');
  bridge.expectExit(expected, new Error());
}

/** Computes a JSON value in one process of the run, and gives every caller a copy. */
export async function once<T>(key: string, produce: () => T | PromiseLike<T>): Promise<T> {
  if (!bridge) throw withoutRunner('once()');
  const json = await bridge.once(key, produce);
  return (json === undefined ? undefined : JSON.parse(json)) as T;
}

function withoutRunner(name: string): Error {
  return new Error(
    `${name} needs the jest-isolated runner, so this code was not run.\n` +
      "Add runner: 'jest-isolated/runner' to the Jest config, or run `npx jest-isolated` in place of `npx jest`.\n" +
      'With `projects`, set it in each project: they do not inherit it from the root config.',
  );
}
