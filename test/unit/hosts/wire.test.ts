import { PassThrough } from 'node:stream';
import { Wire } from '../../../src/hosts/wire';

test('text between records is skipped, and a damaged record breaks the link', async () => {
  const input = new PassThrough();
  const heard = [];
  const wire = new Wire(input, new PassThrough()).on('message', (it) => heard.push(it));
  const broken = new Promise((resolve) => wire.on('broken', resolve));
  input.write(
    'Welcome\n$ \x1e{"n":0,"message":"a"}\nnoise\n\x1e{"n":1,"messnoise\nage":"failed"}\n',
  );
  input.write('\x1e{"n":2,"message":"passed"}\n');

  expect([await broken, heard]).toEqual(['other output has damaged its messages', ['a']]);
});
