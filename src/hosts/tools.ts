import {
  type ChildProcessWithoutNullStreams,
  spawn,
  type SpawnOptionsWithoutStdio,
} from 'node:child_process';
import { Family } from '../family/family';
import type { Registry } from '../family/registry';
import { IS_WINDOWS } from '../family/windows';
import { applyVariables } from '../system/variables';
import { printable } from '../system/text';

const TEXT_KEPT = 4000;

/** A program that reaches a host, such as ssh. It ends with the run. */
export class Tool {
  readonly process: ChildProcessWithoutNullStreams;
  /** Gives how it failed, or nothing if it ended well. */
  readonly ended: Promise<string | undefined>;

  readonly #family: Family;
  #text = '';

  constructor(
    registry: Registry,
    [program = '', ...args]: string[],
    options: SpawnOptionsWithoutStdio = {},
  ) {
    const family = (this.#family = new Family(registry));
    const env = { ...process.env, ...options.env };
    // ssh may leave a master connection that the user has asked it to keep.
    if (options.shell) applyVariables(env, family.tagIn(env));
    // Out of Jest's process group, so that Ctrl-C leaves the link for the last results.
    const child = (this.process = spawn(program, args, {
      ...options,
      env,
      detached: !IS_WINDOWS,
      windowsHide: true,
    }));
    if (child.pid !== undefined) family.onStart(child.pid);
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk: Buffer) => this.addText(chunk));
    this.ended = new Promise((resolve) => {
      child.on('error', ({ message }) =>
        resolve(`${options.shell ? 'its command' : program} could not run (${message})`),
      );
      child.on('exit', () => {
        family.sweep(child.pid);
        // What it has left running may hold the pipes open.
        setTimeout(() => [child.stdout, child.stderr].forEach((it) => it.destroy()), 1000).unref();
      });
      child.on('close', (code, signal) =>
        resolve(
          code === 0
            ? undefined
            : `${options.shell ? 'its command' : program} ended with ${signal ?? `code ${code}`}`,
        ),
      );
    });
  }

  /** The end of what it has said for people to read. */
  get text(): string {
    return printable(this.#text).trim();
  }

  addText(chunk: Buffer | string): void {
    this.#text = (this.#text + chunk.toString()).slice(-TEXT_KEPT);
  }

  kill(): void {
    const { pid, exitCode, signalCode } = this.process;
    if (pid !== undefined && exitCode === null && signalCode === null)
      this.#family.kill(this.process);
  }
}
