import { select } from '../sets/select.mjs';

/** The tests that depend most on the version of Node, as patterns for their full names, by file. */
export const OF_NODE = {
  marks: ['every modifier', 'named group runs in one'],
  deaths: ['(hang by|test sequence,) SIGSEGV', 'a death in an unmarked test'],
  crashes: ['each kind of crash', 'a broken heap or stack'],
  'fast-path': ['import\\(\\)', 'execPath'],
  scheduling: ['execPath'],
  'set-up-forks': ['could tell the files apart', 'fetch works in each fork'],
  forks: ['importing node:process', 'forked or spawned, and why'],
  'late-work': ['did not await fails that test.*--isolated$'],
  exits: ['ends as expected, with .*silent'],
};

/** The tests that depend most on the version of Jest, in the same form. */
export const OF_JEST = {
  parity: ['failure text', 'coverage from .* same gaps'],
  snapshots: ['same full name', 'inline snapshots .* prettierPath prettier'],
  workers: ['runCLI'],
  'set-up-forks': [
    'each file has its own process, path and logs',
    "babel coverage are stock Jest's",
  ],
  rerun: [
    'each rerun runs only .*\\[\\]',
    'a rerun updates the snapshots',
    "another runner's failed files",
    'a failed file that is gone',
    'change places and are renamed',
  ],
  pollution: ['audit finds the culprit'],
  verdict: ['files that cannot load.* jest-isolated'],
};

/** Jest's arguments for a small set of end-to-end tests that reaches most of the source. */
export const COMPACT = select(OF_NODE, OF_JEST);
export const COMPACT_FOR_NODE = select(OF_NODE);
