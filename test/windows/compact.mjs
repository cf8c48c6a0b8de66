import { select } from '../sets/select.mjs';

/** The tests of the compact set, as patterns for their full names, by file. */
export const ON_WINDOWS = {
  marks: ['each marked test, block and row', 'a named group runs in one process'],
  addons: ['each death in an addon'],
  deaths: [
    'test sequence, (abort|SIGKILL|heap exhaustion)',
    "a crash's failure gives",
    'a death in an unmarked test',
  ],
  crashes: ['lists the loaded addons', 'shows its line in place'],
  clocks: ['a blocked test is stopped', 'shows the source line'],
  exits: [
    'ends as expected, with .*silent',
    'expected against received',
    'a kill from a subprocess',
    'coverage from babel survives',
  ],
  'exit-handlers': ['handlers lead to the same exit code'],
  survivors: [
    'no process survives (a normal end|SIG)',
    'one Ctrl-C names',
    'without koffi, the processes',
  ],
  'idle-subprocesses': ['an idle subprocess', 'a subprocess that is referenced'],
  interruption: ['SIGINT to jest-isolated ends'],
  'stop-limit': ['a teardown that is blocked in loop'],
  'late-work': ['waits for the reply of a thread'],
  variables: ["a mark's variables ignore", 'a mark can remove', 'read in another case'],
  workers: ["has Jest's console", 'as in a stock worker, with NODE_OPTIONS undefined'],
  snapshots: ['CRLF'],
  scheduling: ['retries rerun a failed'],
  rerun: ['each rerun runs only .*\\[\\]', 'takes their failures'],
  merge: ['with no git, shards are one run'],
  verdict: ['files that cannot load.* jest-isolated'],
  trace: ['peak memory, when started by spawn'],
  pollution: ['names what leaked'],
  hosts: ['two hosts give the results, snapshots and babel', 'SIGKILL of Jest, nothing survives'],
  recipes: ['the examples pass'],
};

/** Jest's arguments for the compact set. */
export const COMPACT = select(ON_WINDOWS);
