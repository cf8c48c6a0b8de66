import { createProject, KIT, texts } from '../../support/project';

/** Each load rotates the data by one more place, so no two of the first four loads have the same order. */
const DATA = (name) => `${KIT}
  const turn = require('fs').mkdtempSync(__dirname + '/${name}-') && require('fs').readdirSync(__dirname).filter((it) => it.startsWith('${name}-')).length;
  const values = ['a', 'b', 'c', 'd'].map((_, place, all) => all[(place + turn) % 4]);
  const check = (value) => note('${name} ' + value);`;

const projectOf = (declarations) =>
  createProject(
    Object.fromEntries(
      Object.entries(declarations).map(([name, it]) => [`${name}.test.js`, DATA(name) + it]),
    ),
  );

const allCasesOf = (declarations) =>
  Object.keys(declarations).flatMap((name) => [...'abcd'].map((value) => `${name} ${value}`));

test('a file is refused if its shuffled cases also depend on their index', async () => {
  const declarations = {
    index: "for (let i = 0; i < 4; i++) test('case ' + i, () => check(values[i]));",
    kinds: `for (const [place, low] of [0, 0, 1, 1].entries()) {
        const it = { id: Math.random(), low, high: place % 2 }, flag = values[place];
        test('case ' + place, () => flag && check('abcd'[2 * it.low + it.high]));
      }`,
    zipped: "values.forEach((value, i) => test('case ' + i, () => i + 1 && check(value)));",
  };
  const run = await projectOf(declarations).run(['--isolated']);

  expect(run.files.map((it) => it.message)).toEqual(
    Object.keys(declarations).map(() =>
      expect.stringMatching(/Test suite failed to run[^]*run twice and others never. Put the data/),
    ),
  );
  expect(texts(run).sort()).toEqual([...new Set(texts(run))].sort());
});

test('each shuffled case runs once under titles such as "case 3", however a test holds its data [slow]', async () => {
  const declarations = {
    block:
      "values.forEach((value, i) => describe('case ' + i, () => { test('t', () => check(value)); }));",
    bodies: `const bodies = { a: () => check('a'), b: () => check('b'), c: () => check('c'), d: () => check('d') };
      values.forEach((value, i) => test('case ' + i, bodies[value]));`,
    bound: "values.forEach((value, i) => test('case ' + i, check.bind(null, value)));",
    closure: "values.forEach((value, i) => test('case ' + i, () => check(value)));",
    marked: "values.forEach((value) => test('same', isolated(() => check(value))));",
    private: `class Box { #it; constructor(it) { this.#it = it; } get it() { return this.#it; } }
      test.each(values.map((it) => new Box(it)))('case %#', (box) => check(box.it));`,
    random:
      "test.each(values.map((value) => ({ value, id: Math.random() })))('case %#', ({ value }) => check(value));",
    thunk: "test.each(values.map((value) => () => value))('case %#', (get) => check(get()));",
  };
  const run = await projectOf(declarations).run(['--isolated']);

  expect(texts(run).sort()).toEqual(allCasesOf(declarations));
  expect(run.files[0].assertionResults.map((it) => it.fullName)).toEqual(
    [0, 1, 2, 3].map((i) => `case ${i} t`),
  );
  expect(run.code).toBe(0);
});

test('each case runs once if its title or row tells it apart, or if the cases share a process [slow]', async () => {
  const declarations = {
    fresh:
      "[...'abcd'].forEach((value, i) => { const id = Math.random(); test('case ' + i, () => id && check(value)); });",
    row: "test.each(values)('case %#', (value) => check(value));",
    titled: "values.forEach((value, i) => test('case ' + value, () => i + 1 && check(value)));",
    together: `test('first', () => {});
      describe('all', () => { isolated.block(); values.forEach((value, i) => test('case ' + i, () => check(value))); });`,
    unrelated:
      "for (const value of 'abcd') test('sorts ' + value, () => values.sort() && check(value));",
  };
  const run = await projectOf(declarations).run(['--isolated']);

  expect(texts(run).sort()).toEqual(allCasesOf(declarations));
  expect(run.code).toBe(0);
});
