import { readOrderFile } from '../../../../src/tools/pollution/order-file';
import { saved } from '../../../support/saved';

const ORDER = 'a.js::é one\n\nb.js::two\n';
test.each([
  ['CR', ORDER.replaceAll('\n', '\r')],
  ['a BOM', `\ufeff${ORDER}`],
  ['a comment', `# jest-isolated order 1\n${ORDER}`],
  ['UTF-16 LE', Buffer.from(`\ufeff${ORDER}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\ufeff${ORDER}`, 'utf16le').swap16()],
])('reads an order file with %s', (_form, content) => {
  expect(readOrderFile(saved(content)).lines.map(({ id }) => id)).toEqual([
    'a.js::é one',
    'b.js::two',
  ]);
});

test.each([
  [Buffer.from(ORDER, 'latin1'), 'Save it as UTF-8'],
  [Buffer.from(ORDER, 'utf16le'), 'nor UTF-16 with a byte-order mark'],
  [Buffer.from('a.js::one', 'utf16le').swap16(), 'nor UTF-16 with a byte-order mark'],
  ['\n \n', 'has no test id'],
  ['# jest-isolated order 2\na', 'of version 2'],
])('refuses the order file %j', (content, words) => {
  expect(() => readOrderFile(saved(content))).toThrow(words);
});
