import type { Circus } from '@jest/types';

export function testsUnder(block: Circus.DescribeBlock): Circus.TestEntry[] {
  // The list is copied first, since a test may have replaced the methods of the sandbox's arrays.
  return [...block.children].flatMap((it) => (it.type === 'test' ? it : testsUnder(it)));
}

export function blocksAround({
  parent,
}: Circus.TestEntry | Circus.DescribeBlock): Circus.DescribeBlock[] {
  return parent?.parent ? [...blocksAround(parent), parent] : [];
}
