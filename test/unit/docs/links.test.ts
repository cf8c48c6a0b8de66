import fs from 'node:fs';
import path from 'node:path';
import { pagesIn, proseOf, repository } from '../../support/manual';
import { nonEmpty } from '../../support/non-empty';

const designPages = pagesIn('docs/design');
const pages = ['README.md', ...pagesIn('docs'), ...designPages];

const exists = (file) => fs.existsSync(path.join(repository, file));

/** A page's relative links, each with its file's path from the root of the repository. */
function linksOf(page) {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([, target, anchor]) => ({
      file: target ? path.posix.join(path.posix.dirname(page), target) : page,
      anchor,
    }),
  );
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(pages)('each link in %s leads to a file and a heading', (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !exists(file) || (anchor && !anchorsOf(file).includes(anchor)),
  );

  expect(broken).toEqual([]);
});

test('links lead from the README to every page', () => {
  const reached = new Set(['README.md']);
  for (const page of reached) {
    for (const { file } of linksOf(page)) if (pages.includes(file)) reached.add(file);
  }

  expect(nonEmpty(pages).filter((page) => !reached.has(page))).toEqual([]);
});

test.each([...designPages, 'docs/contributing.md'])('each source path in %s exists', (page) => {
  const paths = [...proseOf(page).matchAll(/`([\w/-]+(?:\/|\.(?:ts|mjs|s)))`/g)]
    .map(([, name]) => name)
    // This folder is in Jest's cache.
    .filter((name) => name !== 'jest-isolated/')
    .map((name) => (/^(src|test)\//.test(name) ? name : `src/${name}`));

  expect(nonEmpty(paths).filter((name) => !exists(name))).toEqual([]);
});
