// Compares the reference with the source. The names that the source accepts come from its own
// messages for an unknown name, so these tests do not depend on how it stores them.
import fs from 'node:fs';
import path from 'node:path';
import vm from 'node:vm';
import { HELP } from '../../../src/command/help';
import * as api from '../../../src/index';
import { parseExpectedExit } from '../../../src/shared/mark/exit';
import { parseMark } from '../../../src/shared/mark/parse';
import { parseFlags } from '../../../src/shared/options/flags';
import { resolveSettings } from '../../../src/shared/options/settings';
import { blocksOf, examplesOf, pagesIn, read, repository } from '../../support/manual';

const UNKNOWN = 'z'.repeat(40);

/** The rows of the tables below a heading of the reference, up to the next heading. */
function rowsUnder(heading) {
  const section = read('docs/reference.md')
    .split(/^#+ /m)
    .find((it) => it.startsWith(`${heading}\n`));
  return [...section.matchAll(/^\| `([^`( ]+).*$/gm)].map(([row, name]) => ({
    name,
    cells: row.split('|').map((cell) => cell.trim()),
  }));
}

const namesUnder = (...headings) =>
  headings
    .flatMap(rowsUnder)
    .map(({ name }) => name)
    .sort();

const distinct = (names) => [...new Set(names)].sort();

/** The names that a parser offers when it is given one that resembles none of them. */
function namesOfferedBy(parse) {
  try {
    parse();
  } catch (error) {
    return distinct(
      error.message
        .split(': ')
        .at(-1)
        .match(/[\w-]+/g),
    );
  }
}

const settingsOf = (runnerOptions) => resolveSettings({ rootDir: repository, runnerOptions }, {});

test('the reference lists each function once', () => {
  const members = Object.keys(api.isolated).map((name) => `isolated.${name}`);

  expect(namesUnder('Functions')).toEqual(distinct([...Object.keys(api), ...members]));
});

test.each([
  ['Mark options', () => parseMark({ [UNKNOWN]: 1 }, 'a mark')],
  ['`expectExit` fields', () => parseExpectedExit({ [UNKNOWN]: 1 })],
  ['Settings', () => settingsOf({ [UNKNOWN]: 1 })],
])('the table "%s" lists each accepted name once', (heading, parse) => {
  expect(namesUnder(heading)).toEqual(namesOfferedBy(parse));
});

test('the reference lists each flag once', () => {
  const flags = namesOfferedBy(() => parseFlags([`--isolated-${UNKNOWN}`]));

  expect(namesUnder('Flags')).toEqual(distinct([...flags, '--help', '--version']));
});

test('the reference lists each subcommand of the help once, and each of their flags', () => {
  const commands = HELP.slice(HELP.indexOf('Commands:'));

  expect(namesUnder('Subcommands')).toEqual(distinct(commands.match(/(?<=^ {2})\w+/gm)));
  expect(namesUnder('Flags of subcommands')).toEqual(
    distinct([...commands.match(/--\w+/g), '--maxWorkers']),
  );
});

test('the reference lists each public variable of the source once', () => {
  const variables = fs
    .readdirSync(path.join(repository, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => read(`src/${name}`).match(/\bJEST_(ISOLATED|WORKER)(_[A-Z]+)*/g) ?? [])
    .filter((name) => name !== 'JEST_ISOLATED_OWNER');

  expect(namesUnder('Variables that you set', 'Variables that tests can read')).toEqual(
    distinct(variables),
  );
});

test('the reference gives the default of each setting', () => {
  const documented = rowsUnder('Settings').flatMap(({ name, cells: [, , , text] }) => {
    const [, value] = /^`(.*)`$/.exec(text) ?? [];
    return value ? [[name, /^\d+m?s$/.test(value) ? value : JSON.parse(value)]] : [];
  });
  const defaults = settingsOf({});
  const withDefault = Object.keys(defaults).filter((name) => defaults[name] !== Infinity);

  expect(settingsOf(Object.fromEntries(documented))).toEqual(defaults);
  expect(distinct(documented.map(([name]) => name))).toEqual(distinct(withDefault));
});

test('the source accepts the settings in each example of the manual', () => {
  const examples = pagesIn('docs')
    .flatMap((page) => blocksOf(page, 'json'))
    .flatMap((block) => JSON.parse(block)['jest-isolated'] ?? []);

  expect(examples).not.toEqual([]);
  // Each entry of `forkSafe` has to exist.
  for (const { forkSafe, ...settings } of examples)
    settingsOf({
      ...settings,
      forkSafe: forkSafe?.map((it) => (it.startsWith('.') ? './src' : 'jest')),
    });
});

test('the source accepts the runner options in the example for several versions of Node', () => {
  const source = new Map(examplesOf('docs/environment.md')).get('jest.config.js');
  const { projects } = vm.runInNewContext(`${source}; module.exports`, { module: {} });

  expect(projects.map(({ runner }) => settingsOf(runner[1]).isolate)).toEqual(['file', 'file']);
});
