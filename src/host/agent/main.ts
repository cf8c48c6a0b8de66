// `jest-isolated --isolated-agent` serves one run on stdin and stdout, and ends with that run.
import { Socket } from 'node:net';
import { availableParallelism } from 'node:os';
import type { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import { thisBuild } from '../../execute/hosts/compare/build';
import type { FromAgent, ToAgent } from '../../execute/hosts/messages';
import { Wire } from '../../execute/hosts/wire';
import { reject, UsageError } from '../../shared/options/checks';
import { slotsFor } from '../../shared/options/hosts';
import { setBlocking } from '../../shared/system/internals';
import { Agent } from './agent';
import { MOST_BACKLOG } from './relay';

/**
 * An agent drops a silent connection after this fraction of `hostTimeout`.
 * So its tests stop before Jest reruns them elsewhere.
 */
const SHARE_OF_TIMEOUT = 2 / 3;

export function serve(args: string[]): void {
  const slots = readSlots(args);
  if (isatty(0) || isatty(1)) {
    throw new UsageError(
      '--isolated-agent is for another jest-isolated to start, through --isolated-host. It cannot use a terminal, so drop any -t.',
    );
  }
  const wire = new Wire<ToAgent, FromAgent>(process.stdin, openStdout());
  for (const stream of ['stdout', 'stderr'] as const) {
    const write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      if (wire.backlog <= MOST_BACKLOG)
        wire.send({ type: 'write', stream, data: Buffer.from(chunk).toString('base64') });
      (rest.find((it) => typeof it === 'function') as (() => void) | undefined)?.();
      return true;
    };
    process[stream].write = write;
  }
  // The agent's exit ends every process of the run. If the agent cannot finish that, the reaper does.
  const leave = (): never => process.exit(0);
  const fail = (error: Error): void =>
    wire.send({
      type: 'failure',
      message: error instanceof UsageError ? error.message : (error.stack ?? String(error)),
    });
  process.stdin.on('end', leave).on('error', leave);

  let agent: Agent | undefined;
  const take = async (message: ToAgent): Promise<void> => {
    if (message.type === 'wait') return wire.watch(message.limit);
    if (message.type !== 'setup') return agent?.take(message);
    agent = await Agent.open(message.setup, wire);
    wire.send({ type: 'ready' });
    wire.watch(message.setup.timeout * SHARE_OF_TIMEOUT);
    wire.beat(message.setup.timeout);
  };
  wire.on('message', (message) => void take(message).catch(fail)).on('broken', leave);
  wire.send({ type: 'hello', build: thisBuild(), slots });
}

/** Opens stdout without blocking, since Node's own stream would block on a stalled connection and stop all timers. */
function openStdout(): Writable {
  void process.stdout;
  try {
    const socket = new Socket({ fd: 1, readable: false });
    setBlocking(socket, false);
    return socket;
  } catch {
    throw new UsageError(
      'The stdout of --isolated-agent must lead to the jest-isolated that has started it.',
    );
  }
}

function readSlots(args: string[]): number {
  const [, maxWorkers] = /^(?:-w|--max-?workers)[= ]?([1-9]\d*%?)$/i.exec(args.join(' ')) ?? [];
  if (args.length > 0 && !maxWorkers)
    reject(
      'The only argument of --isolated-agent',
      '--maxWorkers, with a number or a percentage',
      args.join(' '),
    );
  return slotsFor(maxWorkers, availableParallelism());
}
