import { SaxesParser } from 'saxes';

export const JUNIT = {
  reporters: [
    'default',
    ['jest-junit', { titleTemplate: '{title}', includeConsoleOutput: 'true' }],
  ],
};

/**
 * Gives each test case's failure text, or null, by its name. Throws if the XML is not well-formed.
 */
export function readJunit(xml) {
  const cases = {};
  let name;
  let isInFailure = false;
  const parser = new SaxesParser();
  parser.on('opentag', (tag) => {
    if (tag.name === 'testcase') cases[(name = tag.attributes.name)] = null;
    isInFailure = tag.name === 'failure';
  });
  parser.on('closetag', () => (isInFailure = false));
  parser.on('text', (text) => isInFailure && (cases[name] = (cases[name] ?? '') + text));
  parser.write(xml).close();
  return cases;
}
