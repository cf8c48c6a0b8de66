import { PassThrough } from 'node:stream';
import { Wire } from '../../../../src/execute/hosts/wire';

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

test('a message may have 128 MiB, and a longer one breaks the link before it is whole', () => {
  const input = new PassThrough();
  const heard = [];
  const wire = new Wire(input, new PassThrough());
  wire.on('message', (it: string) => heard.push(it.length)).on('broken', (it) => heard.push(it));
  const mebibyte = Buffer.alloc(1024 * 1024, 'x');
  const send = (n, size) => {
    input.emit('data', Buffer.from(`\x1e{"n":${n},"message":"`));
    for (let sent = 0; sent < size; sent++) input.emit('data', mebibyte);
  };
  send(0, 127);
  input.emit('data', Buffer.from('"}\n'));
  send(1, 700);

  expect(heard).toEqual([127 * mebibyte.length, 'it sent a message of more than 128 MiB']);
});
