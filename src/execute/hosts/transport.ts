import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { IS_WINDOWS } from '../../shared/system/platform';
import { printable } from '../../shared/system/text';
import { applyVariables } from '../../shared/system/variables';
import { createProcessTree } from '../process-tree/create';
import type { Registry } from '../process-tree/registry';
import type { ProcessTree } from '../process-tree/tree';

const TEXT_KEPT = 4000;
const RECORD_START = 0x1e;

export interface HostCall {
  words: string[];
  isShell?: boolean;
  /** Whether the user's ssh config (`ControlPersist`) keeps a master connection, which must outlive the run. */
  leavesMaster?: boolean;
}

export class Transport {
  readonly process: ChildProcessWithoutNullStreams;
  /** Resolves with the reason why the program failed, or with `undefined` on success. */
  readonly ended: Promise<string | undefined>;
  /** Whether a message has come from the host, which will then exit by itself when its input ends. */
  hasAnswered = false;

  readonly #tree: ProcessTree;
  #text = '';

  constructor(registry: Registry, { words, isShell = false, leavesMaster = false }: HostCall) {
    const [program = '', ...args] = words;
    const tree = (this.#tree = createProcessTree(registry));
    const env = { ...process.env };
    // ssh is not given the variable that marks processes to kill after the
    // run, since a lasting master connection would inherit it.
    if (isShell) applyVariables(env, tree.tagIn(env));
    // The command that reaches the host is detached, so that after Ctrl-C it can still deliver the last results.
    const options = { shell: isShell, env, detached: !IS_WINDOWS, windowsHide: true };
    const child = (this.process = spawn(program, args, options));
    if (child.pid !== undefined) tree.adopt(child.pid, leavesMaster);
    child.stdin.on('error', () => {});
    child.stderr.on('data', (chunk: Buffer) => this.#addText(chunk));
    child.stdout.on('data', (chunk: Buffer) => this.#keepBanner(chunk));
    const name = isShell ? 'its command' : program;
    this.ended = new Promise((resolve) => {
      child.on('error', ({ message }) => resolve(`${name} could not run (${message})`));
      child.on('exit', () => {
        tree.sweep(child.pid);
        // The pipes are closed a second after the command exits, since a process that it has left behind may hold them open.
        setTimeout(() => [child.stdout, child.stderr].forEach((it) => it.destroy()), 1000).unref();
      });
      child.on('close', (code, signal) =>
        resolve(code === 0 ? undefined : `${name} ended with ${signal ?? `code ${code}`}`),
      );
    });
  }

  get text(): string {
    return printable(this.#text).trim();
  }

  kill(): void {
    const { pid, exitCode, signalCode } = this.process;
    if (pid !== undefined && exitCode === null && signalCode === null)
      this.#tree.kill(this.process);
  }

  #keepBanner(chunk: Buffer): void {
    if (this.hasAnswered) return;
    const start = chunk.indexOf(RECORD_START);
    this.hasAnswered = start !== -1;
    this.#addText(this.hasAnswered ? chunk.subarray(0, start) : chunk);
  }

  #addText(chunk: Buffer): void {
    this.#text = (this.#text + chunk.toString()).slice(-TEXT_KEPT);
  }
}
