import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { EnvironmentContext } from '@jest/environment';
import { expectHolderOf, snapshotPathOf } from '../../child/jest/file-switch';
import type { CircusParts } from '../../child/jest/load';
import { captureFrames } from '../../child/process/frames';
import type { JobFile } from '../../protocol/job';
import { isOwnFile } from '../../system/own-files';
import { isWithin } from '../../system/paths';
import { fsBinding, withUnmockedFs } from '../../system/unmocked';
import { fingerprintOf, showsFolder } from '../fingerprint';
import { isToolCalling, reasonFor } from './callers';
import { ClockWatch } from './clock-watch';
import { Spies, viewOf } from './spies';

type Sandbox = typeof globalThis;

// eslint-disable-next-line @typescript-eslint/unbound-method -- Tests may mock the original.
const { resolve } = path;

/** The properties that belong to one test file, each with the reason that the user is shown if a set-up reads it. */
const OF_THE_FILE = new Map([
  ['testPath', "reads the test file's path"],
  ['docblockPragmas', "reads the file's docblock"],
  ['snapshotState', "calls a matcher, or reads the file's snapshots"],
]);

/**
 * Watches the environment and the set-up files for what stock Jest would give each test file afresh:
 * its path, its docblock, its snapshots, the time, and the state of the disk.
 */
export class SetUpWatch {
  readonly consulted = new Map<string, string>();

  readonly #clocks: ClockWatch;
  readonly #isIgnored: (file: string) => boolean;
  readonly #spies = new Spies();
  #restoreState?: () => void;
  #isOver = false;
  #reason?: string;

  constructor(file: JobFile, cacheDirectory: string, isAccepted: (callers: string[]) => boolean) {
    // Reads of the test file and its snapshot file are ignored, since Jest makes them, and each fork reads its own files.
    const own = [file.path, snapshotPathOf(file.path)];
    this.#isIgnored = (it): boolean =>
      it.includes('/node_modules/') ||
      isWithin(cacheDirectory, it) ||
      isOwnFile(it) ||
      own.includes(it);
    for (const name of Object.keys(fsBinding).filter((it) => /^[a-z]/.test(it)))
      this.#spies.onCall(fsBinding, name, ([it]) => this.#onPath(it, name));
    // `opendirSync` and `loadEnvFile` get their own spies, since they bypass the native binding of `fs`.
    this.#spies.onCall(fs, 'opendirSync', () => this.#note('lists a folder with opendirSync'));
    this.#spies.onCall(process, 'loadEnvFile', ([it = '.env']) =>
      this.#onPath(it instanceof URL ? fileURLToPath(it) : it, 'loadEnvFile'),
    );
    this.#clocks = new ClockWatch((effect, it) => this.#note(effect, it), isAccepted);
  }

  onContext(context: EnvironmentContext): EnvironmentContext {
    return viewOf(context, this.#onKey);
  }

  onSandbox(sandbox: Sandbox): void {
    this.#clocks.onSandbox(sandbox);
  }

  onModule(file: string, code: string): void {
    this.#clocks.onModule(file, code);
  }

  onCircus({ environment, snapshots }: CircusParts): void {
    snapshots.onMade = (): void => this.#watchExpect(environment.global);
  }

  /** Stops spying on the set-up. Returns the first reason why other test files cannot share the set-up, if any. */
  finish({ environment, load, modules }: CircusParts): string | undefined {
    this.#clocks.checkFakeTimers(environment);
    this.stop();
    if (modules.has(load.file.path)) this.#reason ??= `loads the test file ${load.file.name}`;
    const state = expectHolderOf(environment.global).state.snapshotState;
    if (state?._snapshotPath !== snapshotPathOf(load.file.path))
      this.#reason ??= "moves the file's snapshots";
    return this.#reason;
  }

  stop(): void {
    this.#clocks.stop();
    this.#spies.remove();
    this.#restoreState?.();
    this.#restoreState = undefined;
    this.#isOver = true;
  }

  #watchExpect(sandbox: Sandbox): void {
    const holder = expectHolderOf(sandbox);
    const { state } = holder;
    // `expect`'s state is watched through both spies and a proxy, since code
    // that already holds the state object would bypass a proxy.
    for (const key of OF_THE_FILE.keys()) this.#spies.onUse(state, key, () => this.#onKey(key));
    const view = (holder.state = viewOf(state, this.#onKey));
    this.#restoreState = (): void => {
      if (holder.state === view) holder.state = state;
      else this.#note("replaces `expect`'s state");
    };
  }

  readonly #onKey = (key: string | symbol): void => {
    const effect = OF_THE_FILE.get(String(key));
    if (effect) this.#note(effect);
  };

  #onPath(given: unknown, call: string): void {
    if (this.#isOver || (typeof given !== 'string' && !Buffer.isBuffer(given))) return;
    const file = resolve(String(given));
    if (showsFolder(this.#consult(file)) && seesIntoFolder(call)) this.#consult(`${file}/`);
  }

  /** Records a path's state when the set-up first accesses it, and returns that state. Returns '' for an ignored path. */
  #consult(file: string): string {
    if (this.#isIgnored(file)) return '';
    const fingerprint = this.consulted.get(file) ?? withUnmockedFs(() => fingerprintOf(file));
    this.consulted.set(file, fingerprint);
    return fingerprint;
  }

  #note(effect: string, file?: string): void {
    if (this.#isOver || this.#reason) return;
    this.#reason = reasonFor(effect, file);
    // The watch stops at the first reason not to share the set-up, since its spies could disturb the set-up's remaining code.
    this.stop();
  }
}

/** Whether the current `fs` call would reveal a folder's entries or times to the set-up's code. */
function seesIntoFolder(call: string): boolean {
  if (call.startsWith('readdir')) return true;
  if (!/^(l?stat$|open)/.test(call)) return false;
  // `fs` calls from resolvers, transformers and `realpathSync` learn only that a path is a folder, and not what it holds.
  return !isToolCalling() && !captureFrames().some(({ name }) => name?.startsWith('realpath'));
}
