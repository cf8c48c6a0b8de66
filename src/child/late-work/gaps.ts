import type { Circus } from '@jest/types';
import { type Gap, itemsOf } from '../../shared/protocol/gaps';
import type { CircusLoad } from '../load/load';
import type { Arranged } from '../tests/arrange';

type Block = Circus.DescribeBlock;
type Child = Block | Circus.TestEntry;

/** Finds the gaps in a load: the places where stock Jest would be running tests that run in other processes. */
export class Gaps {
  readonly #load: CircusLoad;
  readonly #childrenOf: Arranged['childrenOf'];
  /** The tests of other processes that the load has not passed yet, each with its place in the file. */
  readonly #elsewhere: Map<Circus.TestEntry, number>;

  /** For each `describe` block in progress, the children that circus has not reached yet, in stock Jest's order. */
  readonly #ahead = new Map<Block, Child[]>();

  constructor(load: CircusLoad, { childrenOf }: Arranged) {
    const { declarations, selected } = load;
    this.#load = load;
    this.#childrenOf = childrenOf;
    const elsewhere = new Set(declarations.runnable.filter((test) => !selected.has(test)));
    this.#elsewhere = new Map(
      declarations.tests.flatMap((test, place) => (elsewhere.has(test) ? [[test, place]] : [])),
    );
  }

  get hasMore(): boolean {
    return this.#elsewhere.size > 0;
  }

  /** Takes circus's next event, and returns the gap between that event and the previous one, if there is one. */
  reach(event: Circus.Event): Gap | undefined {
    if (!this.hasMore) return undefined;
    switch (event.name) {
      case 'test_start':
        return this.#pass(event.test.parent, event.test);
      case 'run_describe_start': {
        const { describeBlock: block } = event;
        this.#ahead.delete(block);
        return block.parent && this.#pass(block.parent, block);
      }
      case 'hook_start':
        return event.hook.type === 'afterAll' ? this.#pass(event.hook.parent) : undefined;
      case 'run_describe_finish':
        return this.#pass(event.describeBlock);
      default:
        return undefined;
    }
  }

  /** Advances through a block up to `child`, or else to the end. Returns what other processes run on the way. */
  #pass(block: Block, child?: Child): Gap | undefined {
    const ahead = this.#ahead.get(block) ?? this.#inOrder(block);
    this.#ahead.set(block, ahead);
    const passed = ahead.splice(0, child ? ahead.indexOf(child) + 1 : ahead.length);
    const gap = this.#takeAll(passed.filter((it) => it !== child));
    return gap.length > 0 ? gap : undefined;
  }

  /** Lists what other processes run of some siblings. The concurrent tests form one entry, in the place of the first. */
  #takeAll(children: Child[]): Gap {
    const first = children.find(isConcurrent);
    const items = itemsOf(children.filter(isConcurrent).flatMap((it) => this.#take(it)));
    if (!first || items.length === 0) return children.flatMap((it) => this.#take(it));
    const { selected } = this.#load;
    const overlaps = first.parent.children.some((it) => isConcurrent(it) && selected.has(it));
    return children.flatMap((it) => (it === first ? { items, overlaps } : this.#take(it)));
  }

  /** Lists what other processes run of a test or block, and counts that as passed. */
  #take(child: Child): Gap {
    if (child.type === 'test') {
      const place = this.#elsewhere.get(child);
      this.#elsewhere.delete(child);
      return place === undefined ? [] : [`test ${place}`];
    }
    const hooks = (type: Circus.HookType): Gap =>
      this.#load.declarations.hooks.flatMap((it, place): Gap =>
        it.parent === child && it.type === type ? [`hook ${place}`] : [],
      );
    const inner = this.#takeAll(this.#inOrder(child));
    return inner.length > 0 ? [...hooks('beforeAll'), ...inner, ...hooks('afterAll')] : [];
  }

  /** Lists a block's children in running order. Concurrent tests stay together, and among them this process's come first. */
  #inOrder(block: Block): Child[] {
    const children = [...this.#childrenOf(block)];
    const together = children
      .filter(isConcurrent)
      .sort((a, b) => Number(this.#elsewhere.has(a)) - Number(this.#elsewhere.has(b)));
    const first = children.find(isConcurrent);
    return children.flatMap((it): Child[] =>
      it === first ? together : isConcurrent(it) ? [] : [it],
    );
  }
}

function isConcurrent(child: Child): child is Circus.TestEntry {
  return child.type === 'test' && child.concurrent;
}
