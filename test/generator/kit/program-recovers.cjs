// In plain Node, this program's crash handler takes the error, and the process lives on.
process.once('uncaughtException', () => {});
require('node:timers').setImmediate(() => {
  throw new Error('The program has no config.');
});
