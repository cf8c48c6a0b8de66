import type { Circus } from '@jest/types';
import type { Selection } from '../../shared/protocol/job';
import type { CircusLoad } from '../load/load';
import { blocksAround, testsUnder } from './tree';

export interface Arranged {
  isPartial: boolean;
  /** The tests of other jobs that are still in circus's tree. */
  foreign: Set<Circus.TestEntry>;
  /** Returns all of a `describe` block's children, including those that were removed for other jobs to run. */
  childrenOf: (block: Circus.DescribeBlock) => Circus.DescribeBlock['children'];
}

/** Cuts circus's tree down to a job's tests, and the hooks around them. */
export function arrange(
  { declarations, selected }: CircusLoad,
  state: Circus.State,
  selection: Selection,
): Arranged {
  const root = state.rootDescribeBlock;
  const declared = declarations.tests;
  const wanted = selection.exact
    ? selection.tests
    : selection.tests.toSorted((a, b) => a.index - b.index);
  for (const entry of wanted) {
    const original = declared[entry.index] as Circus.TestEntry;
    if (entry.titles)
      for (const [depth, it] of [...blocksAround(original), original].entries())
        it.name = entry.titles[depth] ?? it.name;
    if (!entry.reportOnly) declarations.allow(original);
    const test = selected.has(original) ? copyOf(original) : original;
    if (entry.emptyBody) Object.assign(test, { fn: () => {}, failing: false });
    selected.set(test, entry);
  }
  for (const index of selection.withoutHooks ?? []) {
    const hook = declarations.hooks[index];
    if (hook) hook.fn = (): void => {};
  }

  let foreign = new Set<Circus.TestEntry>();
  const uncut = new Map<Circus.DescribeBlock, Circus.DescribeBlock['children']>();
  if (state.randomize) {
    // Under `--randomize` other jobs' tests are only skipped, since removing a test would change the shuffle of the rest.
    foreign = new Set(declared.filter((test) => !selected.has(test)));
    for (const test of foreign) test.mode = 'skip';
  } else if (selection.exact || selected.size < declared.length) {
    for (const test of selected.keys())
      for (const block of [root, ...blocksAround(test)]) uncut.set(block, block.children);
    rebuild(root, [...selected.keys()]);
  }
  dropIdleHooks(root, (test) => selected.has(test) && !selected.get(test)?.reportOnly);
  const isPartial = declarations.runnable.some((it) => !selected.has(it));
  return { isPartial, foreign, childrenOf: (block) => uncut.get(block) ?? block.children };
}

/** Rebuilds circus's tree from tests in a given order. A block that is entered again runs its hooks again. */
function rebuild(root: Circus.DescribeBlock, tests: Circus.TestEntry[]): void {
  const entered = new Set<Circus.DescribeBlock>();
  const open: { source: Circus.DescribeBlock; block: Circus.DescribeBlock }[] = [];
  const innermost = (): Circus.DescribeBlock => open.at(-1)?.block ?? root;
  root.children = [];
  for (const test of tests) {
    const sources = blocksAround(test);
    const diverges = open.findIndex(({ source }, depth) => source !== sources[depth]);
    if (diverges !== -1) open.length = diverges;
    for (const source of sources.slice(open.length)) {
      const block = entered.has(source) ? { ...source } : source;
      entered.add(source);
      block.children = [];
      innermost().children.push(block);
      open.push({ source, block });
    }
    innermost().children.push(test);
  }
}

/** Removes the hooks of blocks with no test to run, since circus runs `beforeAll` even around another group's todo. */
function dropIdleHooks(
  block: Circus.DescribeBlock,
  isActive: (test: Circus.TestEntry) => boolean,
): void {
  if (!testsUnder(block).some(isActive)) block.hooks = [];
  for (const child of block.children) {
    if (child.type === 'describeBlock') dropIdleHooks(child, isActive);
  }
}

function copyOf(test: Circus.TestEntry): Circus.TestEntry {
  return { ...test, errors: [], retryReasons: [], unhandledRejectionErrorByPromise: new Map() };
}
