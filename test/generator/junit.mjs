import { SaxesParser } from 'saxes';

const STATUSES = { failure: 'failed', error: 'failed', skipped: 'pending' };

/** Lists each test case's file, name and status. Throws if the XML is not well-formed. */
export function readJunit(xml) {
  const cases = [];
  let file;
  const parser = new SaxesParser();
  parser.on('opentag', ({ name, attributes }) => {
    if (name === 'testsuite') file = attributes.name;
    if (name === 'testcase') cases.push({ file, name: attributes.name.trim(), status: 'passed' });
    if (name in STATUSES) cases.at(-1).status = STATUSES[name];
  });
  parser.write(xml).close();
  return cases;
}
