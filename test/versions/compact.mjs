/** Jest's arguments for a small set of end-to-end tests that reaches most of the source. */
export const COMPACT = [
  'test/e2e/(marks|deaths|parity|snapshots|fast-path|scheduling|late-work|workers|exits)',
  '--testNamePattern=' +
    [
      'every modifier',
      'named group in one',
      '^SIGSEGV',
      'unmarked tests too',
      'failure text',
      'coverage from',
      'same full name',
      'inline snapshots',
      'import\\(\\)',
      'execPath',
      'the test that started it',
      'runCLI',
      'ends as expected, with .*silent',
    ].join('|'),
];
