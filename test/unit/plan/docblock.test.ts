import { readFileMark } from '../../../src/plan/docblock';

const CODE = "test('t', () => {});";

test.each([
  ['// Licence.\n/** @jest-isolated */', {}],
  ['/* Licence. */\n\n/**\n * @jest-isolated db\n */', { group: 'db' }],
  ["\ufeff#!/usr/bin/env node\n'use strict';\n/** @jest-isolated */", {}],
  ['"use client"\r\n/*\r\n\t* @jest-isolated db\r\n\t*/', { group: 'db' }],
  ['// Licence\n// @jest-isolated\n// More words', {}],
  ['/** @jest-isolated db */\n// @jest-isolated-timeout 1.5s', { group: 'db', timeout: 1500 }],
  ['/** @jest-isolated reads, writes */', { group: 'reads, writes' }],
])('a pragma in any comment above the code marks the file: %j', (head, mark) => {
  expect(readFileMark(`${head}\n${CODE}`, 'a.test.js')).toEqual(mark);
});

test.each([
  ['a.test.js', "const a = require('a');\n/** @jest-isolated */"],
  ['a.test.mjs', "import a from 'a'; await a;\n// @jest-isolated db"],
  ['a.test.js', '/** @jest-isolated */ a();\n/**\n * @jest-isolated-timeout 1s\n */'],
  ['a.test.js', 'const tick = /`/;\na(); /* @jest-isolated */ const other = /`/;'],
  ['a.test.tsx', "const a: B = <p>It's `</p>;\n/** @jest-isolated */"],
  ['a.test.ts', '@a class B { constructor(@c() d = <E>f) {} }\n/** @jest-isolated */'],
])('a pragma below the start of the code is refused with advice: %s %j', (file, source) => {
  expect(() => readFileMark(`${source}\n${CODE}`, file)).toThrow(
    /@jest-isolated comment on line 2 marks nothing.* move the comment to the top/,
  );
});

test.each([
  "a('/** @jest-isolated */');",
  'a(`\n/**\n * @jest-isolated\n */ ${b(`\n// @jest-isolated`)}`);',
  'a(<p>\n// @jest-isolated\n</p>);',
  '// This file needs no @jest-isolated pragma\na();\n/** See @jest-isolated */',
  '// The pragma\n// @jest-isolated is not needed here.\na();\n// @jest-isolated, if set, is slow',
])('the words of a pragma do nothing in a string or a sentence: %j', (source) => {
  expect(readFileMark(`${source}\n${CODE}`, 'a.test.js')).toBeUndefined();
});

test('a pragma that two comments give is refused', () => {
  const source = `/** @jest-isolated a */\n/** @jest-isolated b */\n${CODE}`;

  expect(() => readFileMark(source, 'a.test.js')).toThrow('@jest-isolated more than once');
});

test('a file that cannot be parsed is refused if it may have a misplaced pragma', () => {
  expect(() => readFileMark('a(;\n/** @jest-isolated */', 'a.test.js')).toThrow(
    /move the comment to the top[^]*could not be parsed to tell: Unexpected token/,
  );
});
