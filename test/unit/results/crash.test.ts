import path from 'node:path';
import { describeCrash } from '../../../src/results/crash';

test("a Rust panic is placed in the user's function, and not in the standard library", () => {
  const library = path.join(__dirname, 'build/parser.node');
  const names = [
    'std::sys::pal::unix::abort_internal',
    '__rustc::rust_panic',
    '_RNvXs_NtCs1a_3std9panickingNtB4_7Payload3get',
    'core::panicking::panic_fmt',
    'parser::read',
    'parse',
  ];
  const frames = [
    { library: '/lib/libc.so.6', name: 'abort' },
    ...names.map((name) => ({ library, name })),
  ];
  const crash = { addons: [library], fault: { kind: 'raised' }, frames };

  expect(describeCrash(crash, 'SIGABRT', __dirname)).toEqual({
    sentences: [
      'It aborted in core::panicking::panic_fmt (build/parser.node), called from parser::read (build/parser.node).',
    ],
    lists: ['Native stack:\n  parser::read (parser.node)\n  parse (parser.node)'],
  });
});
