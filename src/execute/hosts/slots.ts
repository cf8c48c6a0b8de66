// `globalSetup` runs before any host is reached, since it may build what is copied or start a host. If it reads the
// number of slots, each host is asked on a connection of its own, and the run keeps to those numbers.
import { spawnSync } from 'node:child_process';
import { UsageError } from '../../shared/options/checks';
import { type HostSpec, isRemote, slotsFor } from '../../shared/options/hosts';
import type { Settings } from '../../shared/options/settings';
import { Decoder } from '../../shared/protocol/framing';
import { indent, printable } from '../../shared/system/text';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import type { FromAgent } from './messages';
import { sshCall } from './ssh/client';

const MOST_SLOTS = 10_000;
const ASK_FOR_CORES = `node -p "'cores: '+os.availableParallelism()"`;

/** Each host's slot count as first reported. Later runs in watch mode keep these counts, since `globalSetup` may rely on them. */
export const promisedSlots = new Map<string, number>();

export function isSlotCount(count: unknown): count is number {
  return Number.isInteger(count) && Number(count) >= 1 && Number(count) <= MOST_SLOTS;
}

/** Returns the milliseconds that a host gets to answer as it starts. */
export function startLimitOf({ stallTimeout }: Settings): number {
  return Math.max(stallTimeout, LEAST_TOOL_LIMIT);
}

/** Counts the slots of all hosts synchronously. */
export function countSlots(hosts: readonly HostSpec[], local: number, settings: Settings): number {
  const countOf = (host: HostSpec): number => {
    if (!isRemote(host)) return local;
    const count = promisedSlots.get(host.name) ?? ask(host, startLimitOf(settings));
    promisedSlots.set(host.name, count);
    return count;
  };
  return hosts.reduce((sum, host) => sum + countOf(host), 0);
}

function ask({ name, ssh, command = '' }: HostSpec, timeout: number): number {
  if (ssh?.maxWorkers && !ssh.maxWorkers.endsWith('%')) return Number(ssh.maxWorkers);
  // ssh must not open a master connection, whose `ProxyCommand` would hold the pipes open and block `spawnSync`.
  const [program = '', ...args] = ssh ? sshCall(ssh, ASK_FOR_CORES, false).words : [command];
  // With empty stdin, the agent reports its number of slots and exits at once.
  const options = {
    shell: !ssh,
    input: '',
    timeout,
    killSignal: 'SIGKILL',
    windowsHide: true,
  } as const;
  const { stdout, stderr, error } = spawnSync(program, args, options);
  const count = stdout && (ssh ? fromCores(stdout, ssh.maxWorkers) : fromHello(stdout));
  if (isSlotCount(count)) return count;
  const text = printable([error?.message, stderr?.toString()].join('\n')).trim();
  throw new UsageError(
    `Host ${name} could not tell its number of slots, for JEST_ISOLATED_WORKER_COUNT.\n${indent(text, 2)}`,
  );
}

function fromCores(output: Buffer, maxWorkers?: string): number | undefined {
  const [, cores] = /cores: (\d+)/.exec(output.toString()) ?? [];
  return cores ? slotsFor(maxWorkers, Number(cores)) : undefined;
}

function fromHello(output: Buffer): number | undefined {
  const [{ message = undefined } = {}] = new Decoder<{ message?: FromAgent }>().push(output);
  return message?.type === 'hello' ? message.slots : undefined;
}
