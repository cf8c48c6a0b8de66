// This file loads inside every test sandbox, so it imports only types. The runner does
// the work, through a bridge on the sandbox's global object.
import {
  type BlockMark,
  type Body,
  type Bridge,
  ExitOptions,
  MarkOptions,
  ReusableMark,
  type TestArgument,
} from './shared/mark/types';

export type { ExitOptions, MarkOptions, ReusableMark } from './shared/mark/types';

const bridge = (globalThis as Record<symbol, Bridge | undefined>)[
  Symbol.for('jest-isolated.bridge')
];
bridge?.attach();

/**
 * Marks a test to run in a fresh Node process. A crash, an exit or a hang then fails only that test.
 *
 * @example
 * test('survives a truncated header', isolated(() => {
 *   expect(parse(truncated)).toBeNull();
 * }));
 */
export function isolated<F extends TestArgument>(body: NonNullable<F>): NonNullable<F>;
/**
 * Marks a test to run in a fresh Node process, with a group's name, a timeout in milliseconds, or options.
 * Tests with the same group name share one process.
 *
 * @example
 * test('reads', isolated('db', async () => {}));
 * test('in Tokyo', isolated({ env: { TZ: 'Asia/Tokyo' } }, () => {}));
 */
export function isolated<F extends TestArgument>(
  mark: string | number | MarkOptions,
  body: NonNullable<F>,
): NonNullable<F>;
/**
 * Marks a test to run in the fresh process of a group, whose tests get `timeout` milliseconds in all.
 *
 * @example
 * test('reads', isolated('db', 30_000, async () => {}));
 */
export function isolated<F extends TestArgument>(
  group: string | undefined,
  timeout: number,
  body: NonNullable<F>,
): NonNullable<F>;
/**
 * Makes a reusable mark from a group's name, a timeout in milliseconds, or options.
 *
 * @example
 * const inTokyo = isolated({ env: { TZ: 'Asia/Tokyo' } });
 * test('formats a date', inTokyo(() => {}));
 */
export function isolated(mark?: string | number | MarkOptions): ReusableMark;
/**
 * Makes a reusable mark for a group, whose tests get `timeout` milliseconds in all.
 *
 * @example
 * const db = isolated('db', 30_000);
 * test('reads', db(async () => {}));
 */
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

const block: BlockMark = (...args: unknown[]): void => {
  if (!bridge) throw withoutRunner('isolated.block()');
  bridge.markBlock(args);
};
isolated.block = block;

/**
 * Makes the running test pass only if its process goes on to end as described. The test must be isolated.
 * Call this function before the code that should exit or crash.
 *
 * @example
 * test('refuses an unknown flag', isolated(() => {
 *   expectExit({ code: 2, stderr: 'usage' });
 *   main(['--nonsense']);
 * }));
 */
export function expectExit(expected?: ExitOptions): void {
  if (!bridge) throw withoutRunner('expectExit()');
  bridge.expectExit(expected);
}

/**
 * Calls `produce` in only one process of the run, and gives every caller with the same key a copy of its value.
 * The value must be JSON. If `produce` throws, every caller gets its error.
 * Whatever `produce` starts ends with its process, so start a server in `globalSetup` instead.
 *
 * @example
 * const fixturePath = await once('fixture', () => buildFixture());
 */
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
