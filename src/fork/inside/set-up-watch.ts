import fs from 'node:fs';
import path from 'node:path';
import type { EnvironmentContext } from '@jest/environment';
import { expectStateOf, snapshotPathOf } from '../../child/jest/file-switch';
import type { CircusParts } from '../../child/jest/load';
import type { JobFile } from '../../protocol/job';
import { isOwnFile } from '../../system/own-files';
import { fsBinding, withUnmockedFs } from '../../system/unmocked';
import { fingerprintOf } from '../fingerprint';
import { findCulprit, nameOf } from './callers';
import { ClockWatch } from './clock-watch';
import { Spies } from './spies';

type Sandbox = typeof globalThis;

// eslint-disable-next-line @typescript-eslint/unbound-method -- Taken before a set-up file can mock it.
const { resolve } = path;

/**
 * Watches the environment and the set-up files for what stock Jest would give each test file afresh:
 * its path, its docblock, its snapshots, the time, and the state of the disk.
 */
export class SetUpWatch {
  /** The project's files and folders that have been looked at, with their fingerprints. */
  readonly consulted = new Map<string, string>();

  readonly #clocks: ClockWatch;
  readonly #isIgnored: (file: string) => boolean;
  readonly #spies = new Spies();
  #isOver = false;
  #reason?: string;

  constructor(file: JobFile, cacheDirectory: string, isAccepted: (callers: string[]) => boolean) {
    // Jest reads the test file and its snapshots, and each fork reads its own.
    const own = [file.path, snapshotPathOf(file.path)];
    this.#isIgnored = (it): boolean =>
      it.includes('/node_modules/') ||
      it.startsWith(`${cacheDirectory}/`) ||
      isOwnFile(it) ||
      own.includes(it);
    for (const name of Object.keys(fsBinding).filter((it) => /^[a-z]/.test(it)))
      this.#spies.onCall(fsBinding, name, ([it]) => this.#onPath(it, name.startsWith('readdir')));
    this.#spies.onCall(fs, 'opendirSync', ([it]) => this.#onPath(it, true));
    this.#clocks = new ClockWatch((effect, it) => this.#note(effect, it), isAccepted);
  }

  onContext(context: EnvironmentContext): void {
    this.#spies.onUse(context, 'testPath', () => this.#note("reads the test file's path"));
    this.#spies.onUse(context, 'docblockPragmas', () => this.#note("reads the file's docblock"));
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

  #watchExpect(sandbox: Sandbox): void {
    const state = expectStateOf(sandbox) ?? {};
    this.#spies.onUse(state, 'testPath', () => this.#note("reads the test file's path"));
    this.#spies.onUse(state, 'snapshotState', () => this.#note("uses the file's snapshots"));
  }

  /** Gives the first reason why other files cannot share this set-up, if there is one. */
  finish({ environment, load, modules }: CircusParts): string | undefined {
    this.#clocks.checkFakeTimers(environment);
    this.stop();
    if (modules.has(load.file.path)) this.#reason ??= `loads the test file ${load.file.name}`;
    const state = expectStateOf(environment.global)?.snapshotState;
    if (state?._snapshotPath !== snapshotPathOf(load.file.path))
      this.#reason ??= "moves the file's snapshots";
    return this.#reason;
  }

  stop(): void {
    this.#clocks.stop();
    this.#spies.remove();
    this.#isOver = true;
  }

  #onPath(given: unknown, isListing: boolean): void {
    if (this.#isOver || (typeof given !== 'string' && !Buffer.isBuffer(given))) return;
    const file = resolve(String(given)) + (isListing ? '/' : '');
    if (this.consulted.has(file) || this.#isIgnored(file)) return;
    this.consulted.set(
      file,
      withUnmockedFs(() => fingerprintOf(file)),
    );
  }

  #note(effect: string, given?: string): void {
    if (this.#isOver || this.#reason) return;
    const file = given ?? findCulprit();
    this.#reason = file ? `${effect}, in ${nameOf(file)}` : effect;
  }
}
