import { execFileSync } from 'node:child_process';
import { createProject } from '../../support/project';
import { each, slow } from '../../support/slow';
import { findLibrary, needs } from '../../support/system';

/** An addon with one fault, which it commits as it loads. Its file's name chooses the fault. */
const SOURCE = `#include <limits.h>
#include <stdlib.h>
void clean(void) {}
void overflow(void) { ((volatile char *)malloc(8))[8] = 1; }
void leak(void) { for (int i = 0; i < 100; i++) *(volatile char *)malloc(77) = 1; }
void undefined(void) { volatile int most = INT_MAX; most += 1; }
void *napi_register_module_v1(void *env, void *exports) { FAULT(); return exports; }`;

const HEAD = "const { expectExit, isolated } = require('jest-isolated');";
const loads = (fault) => `() => { console.log('own output'); require('./${fault}.node'); }`;

function createSanitized(files, faults, flags) {
  const project = createProject({
    ...files,
    'addon.c': SOURCE,
    'known.txt': 'leak:resolver.linux-\n',
  });
  for (const fault of faults) {
    const words = ['-shared', '-fPIC', '-g', ...flags, `-DFAULT=${fault}`, 'addon.c'];
    execFileSync('cc', [...words, '-o', `${fault}.node`], { cwd: project.folder });
  }
  return project;
}

const underAsan = (project) => ({
  env: {
    LD_PRELOAD: findLibrary('asan'),
    LSAN_OPTIONS: `suppressions=${project.file('known.txt')}`,
  },
});

const OVERFLOW =
  /AddressSanitizer has found a fault:\s+heap-buffer-overflow[^]* in overflow .*addon\.c:4/;
const LEAK = /LeakSanitizer has found a fault:[^]*in leak .*addon\.c:5[^]*SUMMARY: .* leaked/;

needs('sanitizers')(
  "under AddressSanitizer, a fresh process fails only for the addon's own faults, and shows the finding [slow]",
  async () => {
    const project = createSanitized(
      {
        'a.test.js': `${HEAD}
          test('clean', isolated(${loads('clean')}));
          test('no addon', isolated(() => {}));
          test('exit', isolated(() => { require('./clean.node'); expectExit({ code: 2 }); process.exit(2); }));
          test('uncaught', isolated((done) => { expectExit({ code: 1 }); setTimeout(() => JSON.parse('{')); }));
          test('leak at exit', isolated(() => { require('./leak.node'); expectExit({ code: 2 }); process.exit(2); }));
          test('overflow', isolated(${loads('overflow')}));
          test('same code', isolated(() => { expectExit({ code: 1 }); require('./overflow.node'); }));
          test('named', isolated(() => { expectExit({ stderr: 'buffer-overflow' }); require('./overflow.node'); }));`,
        'b.test.js': `/** @jest-isolated */ test('leak', ${loads('leak')});`,
      },
      ['clean', 'overflow', 'leak'],
      ['-fsanitize=address'],
    );
    const run = await project.run([], underAsan(project));

    expect(run.failures).toEqual({
      clean: '',
      'no addon': '',
      exit: '',
      uncaught: '',
      'leak at exit': expect.stringMatching(LEAK),
      overflow: expect.stringMatching(OVERFLOW),
      'same code': expect.stringContaining("To expect the sanitizer's finding"),
      named: '',
      leak: '',
    });
    expect(run.failures.overflow).toMatch(/Last output:\s+own output\n\nRerun/);
    expect(run.files[0].message).not.toMatch(/legend|failed to run/);
    expect(run.files[1].message).toMatch(LEAK);
    expect(run.stderr).not.toContain('koffi');
  },
);

needs('sanitizers', 'forks')(
  'a clean run passes under AddressSanitizer if it asks for forks [slow]',
  async () => {
    const files = { 'a.test.js': `${HEAD} test.each([1, 2])('%i', isolated(${loads('clean')}));` };
    const project = createSanitized(files, ['clean'], ['-fsanitize=address']);
    const run = await project.run(['--isolated-start=fork'], underAsan(project));

    expect([run.code, run.json.numPassedTests]).toEqual([0, 2]);
  },
);

each(needs('sanitizers'), [
  slow(['clean', 0, /^$/]),
  slow(['overflow', 1, OVERFLOW]),
  ['leak', 1, LEAK],
])(
  'under AddressSanitizer, a shared worker shows what it finds in the addon "%s"',
  async (fault, code, message) => {
    const files = { 'a.test.js': `test('t', ${loads(fault)});` };
    const project = createSanitized(files, [fault], ['-fsanitize=address']);
    const run = await project.run([], underAsan(project));

    expect([run.code, run.files[0].message]).toEqual([code, expect.stringMatching(message)]);
    expect(run.files[0].message).not.toMatch(/legend|timer or callback/);
  },
);

needs('sanitizers')(
  'a finding of UndefinedBehaviorSanitizer that ends a process is in the failure, and meets no expected exit code',
  async () => {
    const project = createSanitized(
      {
        'a.test.js': `${HEAD}
          test('shared', ${loads('undefined')});
          test('fresh', isolated(() => { expectExit({ code: 1 }); require('./undefined.node'); }));
          test('same words', isolated(() => {
            expectExit({ code: 1 });
            console.error('main.lua:1:2: runtime error: no such name');
            process.exit(1);
          }));`,
      },
      ['undefined'],
      ['-fsanitize=undefined', '-fno-sanitize-recover'],
    );
    const run = await project.run();

    const found = expect.stringMatching(
      /BehaviorSanitizer has found a fault:\s+addon\.c:6.*overflow/,
    );
    expect(run.failures).toEqual({ shared: found, fresh: found, 'same words': '' });
  },
);
