import { parseDump, splitDump, withoutDump } from '../../../../src/shared/protocol/node-dump';

const DUMP = `----- Native stack trace -----

 1: 0xd3a3c0  [/usr/bin/node]
10: 0xf5144d v8::internal::Call(int) [/usr/bin/node]

----- JavaScript stack trace -----

1: GET (all) (/app (old)/quit.js:2:11)
2: /app (old)/a.test.js:3:5

`;

test.each([
  ['with headings', DUMP],
  ['with the line ends of Windows', DUMP.replaceAll('\n', '\r\n')],
  ['of an early Node 20', ' 1: 0xc98550 node::Abort() [node]\n 2: 0xd19b69  [node]\n'],
])('a dump %s is removed only at the end of the output', (_kind, dump) => {
  expect(splitDump(`1: a list\n${dump}`)).toEqual({ before: '1: a list\n', dump });
  expect(withoutDump(`${dump}more\n${dump}`)).toBe(`${dump}more\n`);
});

test("the dump stays when one of Node's own checks has failed", () => {
  const output = `  #  Assertion failed: (ptr) != nullptr\n\n${DUMP}`;

  expect(withoutDump(output)).toBe(output);
});

test('the frames of a dump are those of its JavaScript stack', () => {
  expect(parseDump(DUMP)).toEqual([
    { name: 'GET (all)', file: '/app (old)/quit.js', line: 2, column: 11 },
    { name: undefined, file: '/app (old)/a.test.js', line: 3, column: 5 },
  ]);
});
