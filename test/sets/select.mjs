/** Gives Jest's arguments for the tests of some sets. A set has patterns for full names, by file. */
export function select(...sets) {
  const files = new Set(sets.flatMap(Object.keys));
  return [
    ...[...files].map((name) => `test/e2e/${name}.test.ts`),
    `--testNamePattern=${sets.flatMap(Object.values).flat().join('|')}`,
  ];
}
