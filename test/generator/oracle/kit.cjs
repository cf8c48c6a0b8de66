// What the files of the mode `oracle` share.
const { spawn } = require('node:child_process');
const net = require('node:net');
const readline = require('node:readline');
const timers = require('node:timers');

exports.fs = require('node:fs');
exports.timers = timers;
exports.sleep = require('node:timers/promises').setTimeout;

/** Lets time pass with no turn of the event loop, and with no use of the CPU. */
exports.block = (time) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, time);

/** Starts a subprocess that ends after `delay` milliseconds. `sleep` starts far sooner than Node does. */
exports.pause = (delay) =>
  process.platform === 'win32'
    ? spawn(process.execPath, ['-e', `setTimeout(() => {}, ${delay})`])
    : spawn('sleep', [String(delay / 1000)]);

/** Sends a request to a new server on loopback, which replies after `delay` milliseconds. */
exports.askSlowServer = (delay, onReply) => {
  const server = net.createServer((socket) => {
    server.close();
    timers.setTimeout(() => socket.resume().end('reply'), delay);
  });
  server.listen(0, '127.0.0.1', () =>
    net.connect(server.address().port, '127.0.0.1').once('data', onReply).write('request'),
  );
};

/** Resolves with a thread that replies to each message, after the milliseconds that the message gives. */
exports.startHelper = () =>
  new Promise((resolve) => {
    const code = `const port = require('node:worker_threads').parentPort;
      port.on('message', (delay) => setTimeout(() => port.postMessage(0), delay)).postMessage(0);`;
    const helper = new (require('node:worker_threads').Worker)(code, { eval: true });
    helper.once('message', () => resolve(helper));
  });

/** Reads a line from stdin, which the caller types itself. Rejects if stdin ends first. */
exports.prompt = () =>
  new Promise((resolve, reject) => {
    const lines = readline.createInterface({ input: process.stdin }).on('close', reject);
    lines.question('', () => (resolve(), lines.close()));
    timers.setTimeout(() => process.stdin.emit('data', 'line\n'), 30);
  });
