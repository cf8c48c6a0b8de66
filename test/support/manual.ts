import fs from 'node:fs';
import path from 'node:path';
import { nonEmpty } from './non-empty';

export const repository = path.resolve(__dirname, '../..');

/** Reads a file by its path from the root of the repository. */
export const read = (file) =>
  fs.readFileSync(path.join(repository, file), 'utf8').replaceAll('\r\n', '\n');

/** The pages directly in a folder, by their paths from the root of the repository. */
export const pagesIn = (folder) =>
  fs
    .readdirSync(path.join(repository, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`);

const FENCE = /^```(\w*)\n([^]*?)^```$/gm;

/** A page's text without its blocks of code. */
export const proseOf = (page) => read(page).replace(FENCE, '');

/** The content of each block of code on a page that is in one of these languages. */
export const blocksOf = (page, ...languages) =>
  [...read(page).matchAll(FENCE)]
    .filter(([, language]) => languages.includes(language))
    .map(([, , code]) => code);

/** A page's example files as pairs of name and content. Each opens with a comment that names it. */
export function examplesOf(page) {
  return blocksOf(page, 'js', 'ts', 'jsonc').map((code) => {
    const [, name] = /^(?:\/\/|\/\*\*\n \*) (\S+\.\w+)\n/.exec(code) ?? [];
    if (!name) throw new Error(`An example in ${page} does not start with its file name:\n${code}`);
    return [name, code];
  });
}

/** Drops what differs between runs, or between a page and a terminal: indents and durations. */
const normalise = (text) =>
  text
    .split('\n')
    .map((line) => line.trim().replace(/ \(\d[\d.]* m?s\)$/, ''))
    .join('\n')
    .trim();

/** Checks that a run printed the lines that a page shows. A line with only `…` stands for any lines. */
export function expectToShow(output, shown) {
  let rest = `\n${normalise(output)}\n`;
  for (const excerpt of nonEmpty(shown.split(/^…$/m).map(normalise).filter(Boolean))) {
    const lines = `\n${excerpt}\n`;
    expect(rest).toContain(lines);
    rest = rest.slice(rest.indexOf(lines) + lines.length - 1);
  }
}
