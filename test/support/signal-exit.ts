const VERSION_4 = require.resolve('signal-exit', { paths: [require.resolve('write-file-atomic')] });

/** Each major version of signal-exit has an expression that gives its `onExit`. */
export const SIGNAL_EXITS: [number, string][] = [
  [3, `require(${JSON.stringify(require.resolve('signal-exit'))})`],
  [4, `require(${JSON.stringify(VERSION_4)}).onExit`],
];
