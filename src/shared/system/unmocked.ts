// Tests share Node's core modules with this package, and may mock any part of them. This file
// saves the functions that the package needs before the first test runs.

import asyncHooks from 'node:async_hooks';
import fs from 'node:fs';
import path from 'node:path';
import { performance } from 'node:perf_hooks';
import util from 'node:util';
import { findFsBinding, toBase64Text, writeUtf8 } from './internals';
import { during, patch } from './patch';

export const { closeSync, existsSync, lstatSync, openSync, stat, statSync } = fs;
export const { readdirSync, readFileSync, readlinkSync, readSync, writeSync } = fs;
// eslint-disable-next-line @typescript-eslint/unbound-method -- These functions use no `this`.
export const { basename, dirname, isAbsolute, normalize, relative, resolve } = path;
export const { inspect } = util;
export const { isArrayBufferView, isDate, isGeneratorObject, isMap, isNativeError } = util.types;
export const { isPromise, isProxy, isRegExp, isSet } = util.types;
export const { AsyncResource, createHook, executionAsyncResource } = asyncHooks;
export const { queueMicrotask } = globalThis;
export const cwd = process.cwd.bind(process);

const RealUint8Array = Uint8Array;

const { setImmediate, setTimeout, clearImmediate, clearTimeout } = globalThis;
export const timers = { setImmediate, setTimeout, clearImmediate, clearTimeout };

/** Lets the event loop poll once from start to end, so that what children have written is read. */
export function readPendingInput(): Promise<void> {
  return new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
}

export const activeResources = process.getActiveResourcesInfo.bind(process);
export const dateNow = Date.now.bind(Date);
export const hrtime = process.hrtime.bigint.bind(process.hrtime);

export const now = (): number => Number(hrtime()) / 1e6;

const { nodeTiming } = performance;

/** Returns the milliseconds for which the event loop has slept so far. */
export const idleTime = (): number => nodeTiming.idleTime;

const calendarStart = Date.now() - now();

/** Returns the time since the epoch in fractional milliseconds, by a monotonic clock. */
export const calendarTime = (): number => calendarStart + now();

const { wait } = Atomics;
const { SharedArrayBuffer: Shared, Int32Array: Cells } = globalThis;

/** Lets some milliseconds pass with no turn of the event loop. */
export const block = (time: number): void => void wait(new Cells(new Shared(4)), 0, 0, time);

const { toString } = Function.prototype as { toString: (this: unknown) => string };

/** Returns a function's source. */
export const codeOf = (fn: unknown): string => toString.call(fn);

export const bytesOf = (memory: ArrayBuffer, start: number, length: number): Uint8Array =>
  new RealUint8Array(memory, start, length);

const compare = Buffer.compare.bind(Buffer);
let scratch = new ArrayBuffer(0);

/** Whether some bytes are the UTF-8 form of a text. The comparison leaves no garbage to collect. */
export function isUtf8Of(text: string, bytes: Uint8Array): boolean {
  // To compare a string with some bytes, it is encoded into a larger buffer, so that a longer string cannot be cut and seem equal.
  const room = bytes.length + 4;
  if (scratch.byteLength < room) scratch = new ArrayBuffer(2 * room);
  const length = writeUtf8.call(bytesOf(scratch, 0, room), text, 0, room) as number;
  return compare(bytesOf(scratch, 0, length), bytes) === 0;
}

export const toBase64 = (bytes: Uint8Array): string => toBase64Text.call(bytes) as string;

/** The native binding under `fs`. mock-fs patches this binding, so saving `fs.writeSync` does not escape that mock. */
export const fsBinding = findFsBinding();
/** Runs a callback with Node's native file binding restored, so that mock-fs cannot redirect its reads and writes. */
export const withRealFs = keepOriginals(fsBinding, [
  'open',
  'read',
  'writeBuffer',
  'close',
  'lstat',
]);
const withRealBinding = keepOriginals(fsBinding, Object.keys(fsBinding));
/** Runs an action with the real `fs` readers restored, since Node's `require` would otherwise call a test's mocks of them. */
const withRealReaders = keepOriginals(fs, [
  'readFileSync',
  'realpathSync',
  'openSync',
  'readSync',
  'closeSync',
  'statSync',
  'fstatSync',
]);

/** Runs a callback in which Node's `require` finds and reads real files, whatever a test has mocked. */
export function withUnmockedFs<T>(use: () => T): T {
  return withRealBinding(() => withRealReaders(use));
}

function keepOriginals(owner: Record<string, unknown>, names: string[]): <T>(use: () => T) => T {
  const originals = Object.fromEntries(names.map((name) => [name, owner[name]]));
  return (use) => {
    const mocked = names.filter((name) => owner[name] !== originals[name]);
    return during(
      mocked.map((name) => patch(owner, name, originals[name])),
      use,
    );
  };
}

const toBytes = TextEncoder.prototype.encode.bind(new TextEncoder());

export function writeRaw(fd: number, text: string): void {
  const bytes = toBytes(text);
  try {
    for (let sent = 0; sent < bytes.length;) sent += withRealFs(() => writeSync(fd, bytes, sent));
  } catch {
    // If a test has closed the descriptor, the text is lost, as it would be with `process.stdout`.
  }
}
