// What generated tests share. Late work takes a count of turns of the event loop rather than a
// time, so a busy machine cannot change what comes before it.
const fs = require('node:fs');

// The environment's own setTimeout, which under jsdom is jsdom's, is kept before any test can fake
// it.
const { setTimeout: environmentTimer } = globalThis;
const { setImmediate: nextTurn, setTimeout: nodeTimer } = require('node:timers');

const TURNS = 12;
const STEPS = {
  timer: (next) => environmentTimer(next, 2),
  node: (next) => nodeTimer(next, 1),
  io: (next) => fs.stat(__filename, () => next()),
};
const started = [];

/** Calls `work` from a timer or from I/O, with nothing to catch what it throws. */
function later(source, work) {
  const step = (left, done) => {
    if (left > 0) return STEPS[source](() => step(left - 1, done));
    nodeTimer(done, 1);
    work();
  };
  started.push(new Promise((done) => step(TURNS, done)));
}

exports.later = later;

exports.delay = (source, value) => new Promise((resolve) => later(source, () => resolve(value)));

/**
 * Resolves once the work that this file started in this process has ended and raised its errors. That
 * is a turn after its last callback, whose rejections Node has not yet reported in the same turn.
 */
exports.settled = () => Promise.all(started).then(() => new Promise((done) => nextTurn(done)));

/** The text of a planted fault is built at run time, so that no code frame can show it. */
exports.fault = (id) => `planted in ${id}.`;

exports.fail = (id) => {
  throw new Error(exports.fault(id));
};

exports.kill = (signal) => new Promise(() => process.kill(process.pid, signal));

exports.startApp = (handler) =>
  process.on('uncaughtException', handler).on('unhandledRejection', handler);

exports.shuffle = (rows) =>
  rows
    .map((row) => [Math.random(), row])
    .sort(([a], [b]) => a - b)
    .map(([, row]) => row);
