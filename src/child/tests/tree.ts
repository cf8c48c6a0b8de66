import type { Circus } from '@jest/types';

export function testsUnder(block: Circus.DescribeBlock): Circus.TestEntry[] {
  const tests: Circus.TestEntry[] = [];
  const visit = (parent: Circus.DescribeBlock): void => {
    for (const child of parent.children) {
      if (child.type === 'test') tests.push(child);
      else visit(child);
    }
  };
  visit(block);
  return tests;
}

export function blocksAround({
  parent,
}: Circus.TestEntry | Circus.DescribeBlock): Circus.DescribeBlock[] {
  return parent?.parent ? [...blocksAround(parent), parent] : [];
}
