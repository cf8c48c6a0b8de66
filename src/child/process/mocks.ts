// A test shares Node's core modules with this package and with Jest, and its sandbox's built-ins with `expect`. This file
// remembers their functions before a test can replace them, and puts those back while the package's own code runs.
import Module from 'node:module';
import { tryOr } from '../../shared/system/fallback';
import { loadedByNode } from '../../shared/system/internals';
import { during, patch } from '../../shared/system/patch';
import { withUnmockedFs } from '../../shared/system/unmocked';

type Originals = { owner: object; key: string; original: unknown }[];

const BUILT_INS =
  'Array Boolean Date Error Function JSON Map Math Number Object Promise Reflect RegExp Set String Symbol WeakMap WeakSet';

const { isBuiltin } = Module;
const startFolder = process.cwd();
const seen = new WeakSet<object>();
const core: Originals = [];
let listed = 0;
let builtIns: Originals = [];
let isLifted = false;

/** Remembers the functions of the core modules that have loaded so far. Call this before each module of the project runs. */
export function rememberCore(): void {
  for (const entry of loadedByNode.slice(listed)) {
    const name = /^NativeModule (\w[\w/]*)$/.exec(entry)?.[1];
    // A sandbox has its own copy of `process`.
    if (name && !name.startsWith('_') && isBuiltin(name) && name !== 'process')
      collect(module.require(name), 2, core);
  }
  listed = loadedByNode.length;
}

export function rememberSandbox(sandbox: object): void {
  forgetSandbox();
  collect(sandbox, 2, builtIns, BUILT_INS.split(' '));
}

/** Call this once a sandbox's tests have ended, or `--detectLeaks` would see a leak. */
export function forgetSandbox(): void {
  builtIns = [];
}

/** Runs an action of this package, or a load of one of Jest's modules, as if no test had mocked anything. */
export function withoutMocks<T>(action: () => T): T {
  return during([liftMocks()], () => withUnmockedFs(action));
}

/** Puts the remembered functions in place of a test's mocks. Returns a function that puts the mocks back. */
export function liftMocks(): () => void {
  // Nothing can be mocked before the project's first module has run.
  if (isLifted || listed === 0) return () => {};
  isLifted = true;
  const undo: (() => unknown)[] = [() => (isLifted = false)];
  for (const { owner, key, original } of [...core.filter(isMocked), ...builtIns.filter(isMocked)])
    undo.push(patch(owner, key, original));
  if (!hasWorkingFolder()) undo.push(patch(process, 'cwd', () => startFolder));
  return () => undo.splice(0).forEach((step) => step());
}

export function isLoadedCoreModule(request: string): boolean {
  return loadedByNode.includes(`NativeModule ${request.replace(/^node:/, '')}`);
}

function isMocked({ owner, key, original }: Originals[number]): boolean {
  return Reflect.getOwnPropertyDescriptor(owner, key)?.value !== original;
}

/** Adds an object's functions to `originals`, and those of the classes and objects that it holds. No getter is called. */
function collect(owner: unknown, depth: number, originals: Originals, keys?: string[]): void {
  const object = owner as object;
  if (Object(owner) !== owner || seen.has(object)) return;
  seen.add(object);
  for (const key of keys ?? Object.getOwnPropertyNames(owner)) {
    const property = Reflect.getOwnPropertyDescriptor(object, key);
    if (!property?.writable && key !== 'prototype') continue;
    const value: unknown = property?.value;
    if (typeof value === 'function') originals.push({ owner: object, key, original: value });
    const isHolder = depth === 2 || (depth === 1 && key === 'prototype');
    if (isHolder) collect(value, depth - 1, originals);
  }
}

/** Whether the working directory still exists. Some of Jest's modules ask for it as they load. */
function hasWorkingFolder(): boolean {
  return tryOr(false, () => Boolean(process.cwd()));
}
