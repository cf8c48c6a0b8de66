import type { Circus } from '@jest/types';
import type { Arranged } from './arrange';
import { testsUnder } from './tree';

type Block = Circus.DescribeBlock;
type Child = Block | Circus.TestEntry;

/** Finds the gaps in a load: the places where stock Jest would be running tests that run in other processes. */
export class Gaps {
  readonly #arranged: Arranged;
  readonly #elsewhere: Set<Circus.TestEntry>;
  /** For each `describe` block in progress, the children that circus has not reached yet, in stock Jest's order. */
  readonly #ahead = new Map<Block, Child[]>();

  constructor(arranged: Arranged) {
    this.#arranged = arranged;
    this.#elsewhere = new Set(arranged.runnable.filter((test) => !arranged.selected.has(test)));
  }

  /** Takes circus's next event, and returns whether a gap lies between that event and the previous one. */
  reach(event: Circus.Event): boolean {
    if (this.#elsewhere.size === 0) return false;
    switch (event.name) {
      case 'test_start':
        return this.#pass(event.test.parent, event.test);
      case 'run_describe_start': {
        const { describeBlock: block } = event;
        this.#ahead.delete(block);
        return Boolean(block.parent && this.#pass(block.parent, block));
      }
      case 'hook_start':
        return event.hook.type === 'afterAll' && this.#pass(event.hook.parent);
      case 'run_describe_finish':
        return this.#pass(event.describeBlock);
      default:
        return false;
    }
  }

  /** Advances through a block up to `child`, or else to the end. Returns whether it passed a test that another process runs. */
  #pass(block: Block, child?: Child): boolean {
    const ahead = this.#ahead.get(block) ?? this.#inOrder(block);
    this.#ahead.set(block, ahead);
    const passed = ahead.splice(0, child ? ahead.indexOf(child) + 1 : ahead.length);
    return passed
      .filter((it) => it !== child)
      .flatMap((it) => (it.type === 'test' ? it : testsUnder(it, this.#arranged.childrenOf)))
      .some((test) => this.#elsewhere.has(test));
  }

  /** Lists a block's children in running order. Concurrent tests stay together, and among them this process's come first. */
  #inOrder(block: Block): Child[] {
    const children = [...this.#arranged.childrenOf(block)];
    const isConcurrent = (it: Child): it is Circus.TestEntry => it.type === 'test' && it.concurrent;
    const together = children
      .filter(isConcurrent)
      .sort((a, b) => Number(this.#elsewhere.has(a)) - Number(this.#elsewhere.has(b)));
    const first = children.find(isConcurrent);
    return children.flatMap((it): Child[] =>
      it === first ? together : isConcurrent(it) ? [] : [it],
    );
  }
}
