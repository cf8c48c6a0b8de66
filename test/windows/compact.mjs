import { select } from '../sets/select.mjs';

/** The tests of the compact set, as patterns for their full names, by file. */
export const ON_WINDOWS = {
  'marks/marks': ['each marked test, block and row', 'a named group runs in one process'],
  'failures/addons': ['each death in an addon'],
  'failures/deaths': [
    'test sequence, (abort|SIGKILL|heap exhaustion)',
    "a crash's failure gives",
    'a death in an unmarked test',
  ],
  'failures/crashes': ['lists the loaded addons', 'shows its line in place'],
  'failures/clocks': ['a blocked test is stopped', 'shows the source line'],
  'failures/exits': [
    'ends as expected, with .*silent',
    'expected against received',
    'a kill from a subprocess',
    'coverage from babel survives',
  ],
  'failures/exit-handlers': ['handlers lead to the same exit code'],
  'stopping/survivors': [
    'no process survives (a normal end|SIG)',
    'one Ctrl-C names',
    'without koffi, the processes',
  ],
  'late-work/idle-subprocesses': ['an idle subprocess', 'a subprocess that is referenced'],
  'stopping/interruption': ['SIGINT to jest-isolated ends'],
  'stopping/stop-limit': ['a teardown that is blocked in loop'],
  'late-work/late-work': ['waits for the reply of a thread'],
  'marks/variables': ["a mark's variables ignore", 'a mark can remove', 'read in another case'],
  'stock-jest/workers': ["has Jest's console", 'as in a stock worker, with NODE_OPTIONS undefined'],
  'stock-jest/snapshots': ['CRLF'],
  'marks/scheduling': ['retries rerun a failed'],
  'commands/rerun': ['each rerun runs only .*\\[\\]', 'takes their failures'],
  'shards/merge': ['with no git, shards are one run'],
  'failures/verdict': ['files that cannot load.* jest-isolated'],
  'commands/trace': ['peak memory, when started by spawn'],
  'commands/pollution': ['names what leaked'],
  'hosts/hosts': [
    'two hosts give the results, snapshots and babel',
    'SIGKILL of Jest, nothing survives',
  ],
  'docs/recipes': ['the examples pass'],
};

/** Jest's arguments for the compact set. */
export const COMPACT = select(ON_WINDOWS);
