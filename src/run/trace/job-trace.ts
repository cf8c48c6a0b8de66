import type { Job, JobResult } from '../../execute/job';
import { titleOf } from '../../plan/group';
import type { TestFile } from '../../plan/test-file';
import { describeCause } from '../../results/cause';
import type { Death } from '../../shared/protocol/death';
import { isBlockHook, type Step, type TimedEvent } from '../../shared/protocol/events';
import { calendarTime } from '../../shared/system/unmocked';
import type { Row, Span, TraceFile } from './trace-file';

const MEBIBYTE = 1024 * 1024;
/** The smallest gap between two trace times, in milliseconds, that survives rounding to microseconds. */
const LEAST_STEP = 0.002;

export interface Rows {
  file: TraceFile;
  rowOf(slot: number, lane?: number): Row;
  endWait(slot: number): void;
}

/** A trace span that has not ended, and its row within the slot. A test's hooks share the test's row. */
interface Open {
  span: Span;
  lane: number;
}

/** Draws one process's work on a job: a span for the whole job, and within that its loads, hooks and tests. */
export class JobTrace {
  readonly #timeline: Rows;
  readonly #job: Job;
  readonly #label: string;
  /** The trace spans that have not ended, oldest first, each under a key such as `test 3`. */
  readonly #open = new Map<string, Open>();
  #slot: number;
  #whole: Span;
  #load = -1;
  #time = 0;

  constructor(timeline: Rows, job: Job, slot: number, label: string) {
    this.#timeline = timeline;
    this.#job = job;
    this.#label = label;
    this.#slot = slot;
    this.#whole = this.#start();
  }

  moveTo(slot: number): void {
    if (slot === this.#slot) return;
    this.#closeAll();
    this.#slot = slot;
    this.#whole = this.#start();
    if (this.#file) this.#begin('phase', `loading ${this.#file.name}`, 'load');
  }

  endLoading(job: Job): void {
    this.#tick();
    this.#end('phase');
    this.#whole.name = this.#nameOf(job);
  }

  record(event: TimedEvent): void {
    if (event.type === 'memory') return this.#noteMemory(event.pid, event.peak);
    this.#tick(event.at);
    switch (event.type) {
      case 'file-start':
        this.#load++;
        this.#endInner();
        return this.#begin('phase', `loading ${this.#file?.name}`, 'load');
      case 'test-start':
        return this.#begin(`test ${event.id}`, this.#titleOf(event.id), 'test');
      case 'test-end':
        return this.#end(`test ${event.id}`, { status: event.result.status });
      case 'step-start':
        return this.#beginHook(event.key, event.step);
      case 'step-end':
        return this.#end(`step ${event.key}`);
      case 'waiting':
        this.#end('late work');
        return event.limit === undefined
          ? undefined
          : this.#begin('late work', 'waiting for late work', 'wait');
      case 'file-end':
      case 'file-error':
        return this.#endInner();
    }
  }

  finish({ death, idleDeath }: JobResult): void {
    this.#closeAll(death);
    void idleDeath?.then((late) => late && (this.#tick(), this.#markDeath(late)));
  }

  get #file(): TestFile | undefined {
    return this.#job.parts[this.#load]?.file;
  }

  #start(): Span {
    this.#timeline.endWait(this.#slot);
    this.#tick();
    const whole = this.#timeline.file.open({
      name: this.#nameOf(this.#job),
      category: 'process',
      row: this.#timeline.rowOf(this.#slot),
      start: this.#time,
      details: { in: this.#job.executor.describe(this.#job) },
    });
    if (this.#load === -1) this.#begin('phase', 'starting', 'start');
    return whole;
  }

  #closeAll(death?: Death): void {
    this.#tick();
    this.#endInner(death && { status: 'died' });
    if (death) this.#markDeath(death);
    this.#tick();
    this.#timeline.file.close(this.#whole, this.#time);
  }

  #markDeath({ cause, expectation }: Death): void {
    this.#timeline.file.mark({
      name: describeCause(cause).what,
      category: 'death',
      row: this.#whole.row,
      start: this.#time,
      details: { expected: expectation?.differences.length === 0 },
    });
  }

  #noteMemory(pid: number, peak: number): void {
    const mebibytes = Math.round(peak / MEBIBYTE);
    Object.assign(this.#whole.details ?? {}, { pid, 'peak memory (MiB)': mebibytes });
  }

  #beginHook(key: number, { kind, tests: [id] }: Step): void {
    if (kind === 'test') return;
    const test = isBlockHook(kind) ? undefined : this.#open.get(`test ${id}`);
    this.#begin(`step ${key}`, kind, 'hook', test?.lane);
  }

  #begin(key: string, name: string, category: string, lane = this.#freeLane()): void {
    this.#end(key);
    const row = this.#timeline.rowOf(this.#slot, lane);
    const details = category === 'test' ? { file: this.#file?.name } : undefined;
    this.#tick(this.#time);
    const span = this.#timeline.file.open({ name, category, row, start: this.#time, details });
    this.#open.set(key, { span, lane });
  }

  #end(key: string, details?: object): void {
    const { lane } = this.#open.get(key) ?? {};
    for (const [other, open] of [...this.#open].reverse()) {
      if (open.lane !== lane) continue;
      this.#open.delete(other);
      open.span.details = { ...open.span.details, ...details };
      this.#timeline.file.close(open.span, this.#time);
      if (other === key) return;
    }
  }

  #endInner(details?: object): void {
    for (const key of [...this.#open.keys()]) this.#end(key, details);
  }

  #freeLane(): number {
    const taken = new Set([...this.#open.values()].map(({ lane }) => lane));
    let lane = 0;
    while (taken.has(lane)) lane++;
    return lane;
  }

  /**
   * Advances the trace's clock to the child's time for an event, capped at the present since a host's clock may be
   * wrong. Each time is a little later than the last, so that a viewer nests spans correctly.
   */
  #tick(at = Infinity): void {
    this.#time = Math.max(
      this.#time + LEAST_STEP,
      Math.min(Number(at) || Infinity, calendarTime()),
    );
  }

  #nameOf({ group, parts }: Job): string {
    const title = group ? titleOf(group) : parts[0].file.name;
    return this.#label ? `${title} (${this.#label})` : title;
  }

  #titleOf(id: number): string {
    return this.#file?.tests[id]?.titles.join(' › ') ?? '';
  }
}
