import type { Death } from '../../shared/protocol/death';
import { type Event, isQuestion, type Message, type Question } from '../../shared/protocol/events';
import type { Selection } from '../../shared/protocol/job';
import { isOneOf } from '../../shared/system/lists';
import { peakMemoryOf } from '../../shared/system/peak-memory';
import { readPendingInput } from '../../shared/system/unmocked';
import type { Child } from './child';
import type { Exit } from './death';
import { Watchdog } from './watchdog';

/** How a job has ended. `spent` is the milliseconds that count against its group's time limit. */
export interface JobEnd {
  death?: Death;
  leakedProcesses?: string[];
  spent?: number;
}

export interface SupervisorOptions {
  stallTimeout: number;
  /** Whether the process runs only this job. If so, a timeout kills the process, and its output is attributed to tests. */
  isExclusive: boolean;
  isTraced?: boolean;
  record(event: Event): void;
  answer(question: Question): unknown;
}

/** Watches one job in a child: answers its questions, enforces its limits, and waits for it to end or become a template. */
export async function supervise(child: Child, options: SupervisorOptions): Promise<JobEnd> {
  const { stallTimeout, isExclusive } = options;
  const watchdog = new Watchdog(stallTimeout, isExclusive, (limit) => child.interrupt(limit));
  const stopWatching = options.isTraced
    ? watchMemory(child, (it) => options.record(it))
    : undefined;
  let hasEnded = false;

  const answer = async (question: Question): Promise<void> => {
    // The job's time limits pause while the child waits for the compiler, or for an answer from another machine.
    const isWait = isOneOf(question.type, 'transform', 'select', 'confirm');
    if (isWait) watchdog.pause();
    const given = await options.answer(question);
    if (isWait) watchdog.resume();
    if (isExclusive && isOneOf(question.type, 'select', 'flush', 'paused'))
      await readPendingInput();
    if (question.type === 'select') watchdog.limit((given as Selection).budget);
    child.send(given);
  };

  const ending = await new Promise<JobEnd>((resolve) => {
    const onMessage = (message: Message): void => {
      watchdog.observe(message);
      if (isQuestion(message)) return void answer(message);
      options.record(message);
      hasEnded ||= message.type === 'job-end' || message.type === 'exiting';
      if (message.type !== 'template' && (!hasEnded || isExclusive)) return;
      child.off('message', onMessage).off('end', onEnd);
      resolve({});
    };
    const onEnd = ({ death, isClean, leakedProcesses }: Exit): void =>
      resolve({ death: hasEnded && isClean ? undefined : death, leakedProcesses });
    child.on('message', onMessage).once('end', onEnd);
  });
  watchdog.stop();
  stopWatching?.();
  return { ...ending, spent: watchdog.spent };
}

const INTERVAL = 20;

const { setInterval, clearInterval } = globalThis;

/** Polls a child's peak memory, since a process that dies cannot report it. Returns a function that stops the polling. */
export function watchMemory(child: Child, record: (event: Event) => void): () => void {
  let known = 0;
  const interval = setInterval(() => {
    const { pid } = child;
    const peak = pid === undefined || child.hasExited ? undefined : peakMemoryOf(pid);
    if (pid && peak && peak > known) record({ type: 'memory', pid, peak: (known = peak) });
  }, INTERVAL);
  return () => clearInterval(interval);
}
