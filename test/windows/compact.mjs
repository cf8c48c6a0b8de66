/** These are the tests of the compact set, by file. Each is a pattern for a test's full name. */
const TESTS = {
  marks: ['gives each marked test', 'runs a named group in one process'],
  addons: ['each death in an addon'],
  deaths: ['^(abort|SIGKILL|heap exhaustion), outside', 'words a crash', 'supervises unmarked'],
  crashes: ['the failure lists the addons', 'shows its line in place'],
  clocks: ['stops a blocked test', 'shows the source line'],
  exits: [
    'ends as expected, with .*silent',
    'expected against received',
    'a kill from outside',
    'coverage from babel survives',
  ],
  'exit-handlers': ['handlers leave the exit code'],
  survivors: ['nothing survives (a normal end|SIG)', 'the first Ctrl-C', 'without koffi, what'],
  'idle-subprocesses': ['an idle subprocess', 'a subprocess that is referenced'],
  interruption: ['SIGINT to jest-isolated ends'],
  'stop-limit': ['a teardown that is blocked in loop'],
  'late-work': ['waits for the reply of a thread'],
  variables: ["a mark's variables ignore", 'a mark can remove', 'read in another case'],
  workers: ["has Jest's console", 'as in a stock worker, with NODE_OPTIONS undefined'],
  snapshots: ['CRLF'],
  scheduling: ['retries rerun a failed'],
  rerun: ['reruns narrow .*\\[\\]', 'takes the failures of CI'],
  trace: ['each process and its work, by spawn'],
  pollution: ['names what leaked'],
  hosts: ['two hosts give the results, snapshots and babel', 'after SIGKILL of Jest'],
  recipes: ['the examples pass'],
};

/** Jest's arguments for the compact set. */
export const COMPACT = [
  ...Object.keys(TESTS).map((name) => `test/e2e/${name}.test.ts`),
  `--testNamePattern=${Object.values(TESTS).flat().join('|')}`,
];
