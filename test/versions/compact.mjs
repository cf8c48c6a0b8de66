import { select } from '../sets/select.mjs';

/** The tests that depend most on the version of Node, as patterns for their full names, by file. */
export const OF_NODE = {
  'marks/marks': ['every modifier', 'named group runs in one'],
  'failures/deaths': ['(hang by|test sequence,) SIGSEGV', 'a death in an unmarked test'],
  'failures/crashes': ['each kind of crash', 'a broken heap or stack'],
  'start-up/fast-path': ['import\\(\\)', 'execPath'],
  'marks/scheduling': ['execPath'],
  'start-up/set-up-forks': ['could tell the files apart', 'fetch works in each fork'],
  'start-up/forks': ['importing node:process', 'forked or spawned, and why'],
  'late-work/late-work': ['did not await fails that test.*--isolated( |$)'],
  'failures/exits': ['ends as expected, with .*silent'],
};

/** The tests that depend most on the version of Jest, in the same form. */
export const OF_JEST = {
  'stock-jest/parity': ['failure text', 'coverage from .* same gaps'],
  'stock-jest/snapshots': ['same full name', 'inline snapshots .* prettierPath prettier'],
  'stock-jest/workers': ['runCLI'],
  'start-up/set-up-forks': [
    'each file has its own process, path and logs',
    "babel coverage are stock Jest's",
  ],
  'commands/rerun': [
    'each rerun runs only .*\\[\\]',
    'a rerun updates the snapshots',
    "another runner's failed files",
    'a failed file that is gone',
    'change places and are renamed',
  ],
  'commands/pollution': ['audit finds the culprit'],
  'failures/verdict': ['files that cannot load.* jest-isolated'],
};

/** Jest's arguments for a small set of end-to-end tests that reaches most of the source. */
export const COMPACT = select(OF_NODE, OF_JEST);
export const COMPACT_FOR_NODE = select(OF_NODE);
