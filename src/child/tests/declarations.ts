import type { Circus } from '@jest/types';
import { PATHS } from '../../shared/jest/internals';
import type { Body, Mark } from '../../shared/mark/types';
import type { DeclaredTest, Frame, Tree } from '../../shared/protocol/events';
import type { JobFile, SelectedTest, Selection } from '../../shared/protocol/job';
import { lastOf } from '../../shared/system/lists';
import { memoize } from '../../shared/system/memoize';
import { fingerprint } from '../process/fingerprint';
import { captureFrames, captureSite } from '../process/frames';
import type * as CaseFinder from './cases';
import { EachRows, type Row } from './each';
import { blocksAround, testsUnder } from './tree';
import { WrappedMarks } from './wrapped-marks';

const HIDDEN_MARK =
  'This isolated() body was not run, because jest-isolated could not see its mark.\n' +
  "Pass it to test() or describe() itself, as in test('name', isolated(helper(body))). Where a library " +
  'wraps bodies, as zone.js does, the mark must be written in that call, and the call must declare one test.';

const MISPLACED_BLOCK =
  'isolated.block() must be called in a describe block or at the top level of a test file. ' +
  "To mark one test, write test('name', isolated(body)).";

const SHUFFLED =
  'This file declares tests from data whose order changes between loads, and neither their titles nor their data tell them apart.\n' +
  'Each process loads the file again, so some cases would run twice and others never. Put the data in the ' +
  'titles in place of an index, or call isolated.block() in the block around these tests to give them one process.';

const caseFinder = (): typeof CaseFinder => module.require('./cases') as typeof CaseFinder;

export class Declarations {
  loadsPackage = false;
  /** The file's tests in source order. The list is complete once this class's `describe` method has run. */
  tests: Circus.TestEntry[] = [];
  runnable: Circus.TestEntry[] = [];
  readonly hooks: Circus.Hook[] = [];
  jestsHook?: Circus.Hook;
  readonly sites = new Map<Circus.TestEntry | Circus.Hook, Frame | undefined>();

  readonly #file: JobFile;
  readonly #marked = new WeakMap<Body, { body: Body; mark: Mark }>();
  readonly #markedBodies = new Map<Circus.TestEntry, Body>();
  readonly #blockMarks = new Map<Circus.DescribeBlock, Mark>();
  readonly #allowed = new Set<Body>();
  readonly #wrapped = new WrappedMarks();
  readonly #refused = new Map<unknown, Error>();
  readonly #each = new EachRows();
  readonly #rows = new Map<Circus.TestEntry | Circus.DescribeBlock, Row | undefined>();
  #state?: Circus.State;

  constructor(file: JobFile) {
    this.#file = file;
  }

  /** Records a mark on a body. Marks that are wrapped around each other act as one, and the inner one's options win. */
  register(marked: Body, body: Body, mark: Mark): void {
    const inner = this.#marked.get(body);
    this.#marked.set(marked, { body: inner?.body ?? body, mark: { ...mark, ...inner?.mark } });
    if (!this.#state?.hasStarted) this.#wrapped.onMark(marked);
  }

  enter(marked: Body): Body {
    const { body, mark } = this.#marked.get(marked) as { body: Body; mark: Mark };
    if (this.#allowed.has(marked)) return body;
    // A marked function that runs while the current `describe` is still empty is taken for its body, which circus does not expose.
    const block = this.#state?.hasStarted ? undefined : this.#state?.currentDescribeBlock;
    if (!block?.parent || block.children.length > 0) {
      const error = new Error(HIDDEN_MARK);
      this.#refused.set(this.#state?.currentlyRunningTest, error);
      throw error;
    }
    this.markBlock(mark);
    return body;
  }

  /** Marks the block that is being declared. At the top level, that block is the whole file. */
  markBlock(mark: Mark): void {
    const block = this.#state?.hasStarted ? undefined : this.#state?.currentDescribeBlock;
    if (!block) throw new Error(MISPLACED_BLOCK);
    this.#wrapped.forget();
    this.#blockMarks.set(block, { ...this.#blockMarks.get(block), ...mark });
  }

  allow(test: Circus.TestEntry): void {
    const marked = this.#markOf(test);
    if (!marked) return;
    // The wrapper that `isolated()` adds is removed where possible, so that circus can recognize a generator function.
    if (test.fn === marked) test.fn = this.#marked.get(marked)?.body as Circus.TestFn;
    else this.#allowed.add(marked);
  }

  onEvent(event: Circus.Event, state: Circus.State): void {
    this.#state = state;
    // A test whose body calls a marked function fails, since that call is not isolated.
    // `catch` and `test.failing` cannot hide this.
    const refusal = event.name === 'test_done' && this.#refused.get(event.test);
    if (refusal && event.test.errors.length === 0) event.test.errors.push(refusal);
    if (state.hasStarted) return;
    const block = state.currentDescribeBlock;
    if (event.name === 'setup')
      for (const it of [event.runtimeGlobals.test, event.runtimeGlobals.describe])
        this.#each.watch(it);
    if (event.name === 'start_describe_definition')
      this.#rows.set(block, this.#each.take(block.parent));
    if (event.name === 'add_test') this.#addTest(lastOf(block.children) as Circus.TestEntry);
    if (event.name === 'add_hook') this.#addHook(lastOf(block.hooks));
  }

  describe(state: Circus.State): Pick<Tree, 'tests' | 'loadsPackage' | 'cases'> {
    let blockCount = 0;
    const numberOf = memoize<Circus.DescribeBlock, number>(() => blockCount++);
    this.tests = testsUnder(state.rootDescribeBlock);
    const tests = this.tests.map((test): DeclaredTest => {
      const blocks = blocksAround(test);
      const titles = [...blocks, test].map(({ name }) => name);
      const own = this.#marked.get(this.#markOf(test) as Body);
      const marks: DeclaredTest['marks'] = [state.rootDescribeBlock, ...blocks].flatMap((block) => {
        const mark = this.#blockMarks.get(block);
        return mark ? [{ block: block.parent ? numberOf(block) : -1, mark }] : [];
      });
      return {
        titles,
        ...statusOf(test, titles, state),
        rows: this.#identify([...blocks, test]),
        blocks: blocks.map(numberOf),
        marks: own ? [...marks, { mark: own.mark }] : marks,
        failing: test.failing || undefined,
        site: this.sites.get(test),
      };
    });
    this.runnable = this.tests.filter((_test, index) => tests[index]?.status === 'run');
    const { loadsPackage } = this;
    const maySplit = this.#file.first && (this.#file.mayBePartial || loadsPackage);
    const sites = maySplit
      ? tests.map(({ site }) => `${site?.file} ${site?.line} ${site?.column}`)
      : [];
    const cases = sites.length > 1 ? caseFinder().findCases(this.#cases(), sites) : undefined;
    return { tests, loadsPackage, cases };
  }

  /** Points each selected test at the test that has its data from the file's first load. Throws if there is none. */
  followCases(selection: Selection): Selection {
    const { cases = [], tests } = selection;
    if (cases.length === 0) return selection;
    const own = new Set(tests.map(({ index }) => index));
    const moved = caseFinder().findMovedCases(this.#cases(), cases, own);
    if ([...moved.values()].includes(undefined))
      throw Object.assign(new Error(SHUFFLED), { stack: '' });
    const follow = (entry: SelectedTest): SelectedTest => {
      const index = moved.get(entry.index);
      if (index === undefined) return entry;
      const test = this.tests[entry.index] as Circus.TestEntry;
      const titles = entry.titles ?? [...blocksAround(test), test].map(({ name }) => name);
      return { ...entry, index, titles };
    };
    return { ...selection, tests: tests.map(follow) };
  }

  #cases(): CaseFinder.Case[] {
    return this.tests.map((test) => {
      const row = this.#rows.get(test);
      const body = this.#marked.get(this.#markOf(test) as Body)?.body ?? row?.body ?? test.fn;
      return { body, row: row?.values };
    });
  }

  /** Lists the marked blocks that have declared no test, and might declare some under their own `env` or `execArgv`. */
  findEmptyBlocks(): string[] {
    return [...this.#blockMarks]
      .filter(
        ([block, { env, execArgv }]) =>
          block.parent && (env ?? execArgv) && testsUnder(block).length === 0,
      )
      .map(([block]) => block.name);
  }

  #identify(path: (Circus.TestEntry | Circus.DescribeBlock)[]): string | undefined {
    if (!path.some((it) => this.#rows.get(it))) return undefined;
    const identify = (row: Row): number => (row.digest ??= fingerprint([row.title, row.values]));
    return JSON.stringify(
      path.map((it) => {
        const row = this.#rows.get(it);
        return row ? identify(row) : it.name;
      }),
    );
  }

  #markOf(test: Circus.TestEntry): Body | undefined {
    return this.#markedBodies.get(test) ?? this.#wrapped.of(test);
  }

  #addTest(test: Circus.TestEntry): void {
    const row = this.#each.take(test.parent);
    this.#rows.set(test, row);
    const rows = row?.body;
    const body = (rows ?? test.fn) as Body;
    if (this.#marked.has(body)) this.#markedBodies.set(test, body);
    if (this.loadsPackage) this.#wrapped.onTest(test, this.#markedBodies.get(test), rows);
    if (this.#file.first) this.sites.set(test, captureSite(this.#file.path));
  }

  #addHook(hook: Circus.Hook): void {
    this.hooks.push(hook);
    this.#wrapped.forget();
    // Circus adds a `beforeEach` hook of its own. The stack identifies that hook, since an environment may add hooks before it.
    if (!this.jestsHook && isCalledByCircus()) this.jestsHook = hook;
    else this.sites.set(hook, captureSite(this.#file.path));
    if (!this.#marked.has(hook.fn)) return;
    const error = new Error(
      `isolated() cannot mark a hook, so this ${hook.type} was not run.\n` +
        'Mark the describe block around it: hooks run in the process of the tests they enclose.',
    );
    hook.fn = (): never => {
      throw error;
    };
  }
}

function statusOf(
  test: Circus.TestEntry,
  titles: string[],
  { hasFocusedTests, testNamePattern }: Circus.State,
): Pick<DeclaredTest, 'status' | 'isSkippedInCode'> {
  const isInCode = test.parent.mode === 'skip' || test.mode === 'skip';
  if (testNamePattern?.test(titles.join(' ')) === false) return { status: 'skip' };
  if (isInCode) return { status: 'skip', isSkippedInCode: true };
  if (test.mode === 'todo') return { status: 'todo', isSkippedInCode: true };
  return { status: hasFocusedTests && test.mode === undefined ? 'skip' : 'run' };
}

function isCalledByCircus(): boolean {
  const caller = captureFrames().find(({ file }) => !PATHS.addsHooks.test(file));
  return PATHS.circus.test(caller?.file ?? '');
}
