const FILES =
  'test/e2e/(marks|deaths|crashes|parity|snapshots|fast-path|scheduling|late-work|workers|exits|forks|set-up-forks|rerun)';
const OF_NODE = [
  'every modifier',
  'named group in one',
  '^SIGSEGV',
  'each kind of crash',
  'leaves little to read',
  'unmarked tests too',
  'import\\(\\)',
  'execPath',
  'could tell the files apart',
  'importing node:process',
  'fetch works in each fork',
  'how each group will start',
  'the test that started it.*--isolated$',
  'ends as expected, with .*silent',
];
const OF_JEST = [
  'failure text',
  'coverage from .* same gaps',
  'same full name',
  'inline snapshots, with prettierPath prettier',
  'runCLI',
  'each file has its own process, path and logs',
  "babel coverage are stock Jest's",
  'reruns narrow .*\\[\\]',
  'a rerun updates the snapshots',
  "another runner's files take part",
];
const select = (names) => [FILES, `--testNamePattern=${names.join('|')}`];

/** Jest's arguments for a small set of end-to-end tests that reaches most of the source. */
export const COMPACT = select([...OF_NODE, ...OF_JEST]);
/** The part of it that depends most on the version of Node. */
export const COMPACT_FOR_NODE = select(OF_NODE);
