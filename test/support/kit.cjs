// This file is copied into every test project, whose tests use it to note what happened and to wait
// for each other.
const { appendFileSync, existsSync, readFileSync } = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');

const NOTES = `${__dirname}/notes.jsonl`;

exports.note = (text, details) => {
  const { JEST_WORKER_ID: slot, JEST_ISOLATED: fresh, JEST_ISOLATED_GROUP: group } = process.env;
  const entry = { text, pid: process.pid, slot, fresh: fresh === '1', group, ...details };
  appendFileSync(NOTES, `${JSON.stringify(entry)}\n`);
};

exports.count = (text) =>
  existsSync(NOTES)
    ? readFileSync(NOTES, 'utf8').split(`{"text":${JSON.stringify(text)},`).length - 1
    : 0;

exports.until = async (text, times = 1) => {
  while (exports.count(text) < times) await sleep(10);
};

exports.segfault = () => {
  // Windows has no SIGSEGV to send, so there the process reads from an address that no process has.
  if (process.platform === 'win32') new Uint8Array(require('koffi').view(8n, 1)).at(0);
  else process.kill(process.pid, 'SIGSEGV');
  for (;;);
};

/** Starts a Node that does nothing for 100 s. */
exports.startIdle = (options) =>
  require('node:child_process').spawn(
    process.execPath,
    ['-e', 'setTimeout(() => {}, 1e5)'],
    options,
  );

exports.sleep = sleep;
