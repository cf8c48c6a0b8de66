import fc from 'fast-check';
import { assignIds, findById } from '../../../../src/tools/pollution/ids';

test('ids are unique, on one line, and each finds its own test', () => {
  const fullName = fc.string({
    unit: fc.constantFrom('a', ' ', '#', '1', ' #1', '\n', '\\n', '::'),
  });
  const property = fc.property(
    fc.array(fc.record({ path: fc.constantFrom('a.js', 'b/a.js'), fullName })),
    (tests) => {
      const ids = assignIds(tests);
      const byId = new Map(ids.map((id, index) => [id, index]));

      expect(ids.join()).not.toContain('\n');
      expect(ids.map((id) => findById(id, byId))).toEqual([...ids.keys()]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a whole name finds its test, even where it is part of a longer one', () => {
  const byId = new Map([
    ['a.js::adds', 1],
    ['a.js::adds twice', 2],
  ]);

  expect(['adds', 'twice', './a.js::adds'].map((given) => findById(given, byId))).toEqual([
    1, 2, 1,
  ]);
});

test.each([
  ['● Parser › reads a header', 'a.js::Parser reads a header'],
  ['a.js › Parser › reads a header', 'a.js::Parser reads a header'],
  ['parser\u00a0›\u00a0READS  a\theader', 'a.js::Parser reads a header'],
  ['HEADER TWICE', 'a.js::Parser reads a header twice'],
  ['Case', 'b.js::Case'],
])('finds %j', (given, id) => {
  const ids = [
    'a.js::Parser reads a header',
    'a.js::Parser reads a header twice',
    'b.js::Case',
    'b.js::case',
  ];
  const byId = new Map(ids.map((it) => [it, it]));

  expect(findById(given, byId)).toBe(id);
  expect(() => findById('CASE', byId)).toThrow('fits 2 tests');
});
