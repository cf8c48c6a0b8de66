import type { Job } from '../../execute/job';
import { calendarTime } from '../../shared/system/unmocked';
import { JobTrace, type Rows } from './job-trace';
import { type Row, type Span, TraceFile } from './trace-file';

/** The most rows that a slot can have in the trace viewer, where each concurrent test gets a row. */
const LANES = 1000;
const THIS_MACHINE = 'local';

export class Timeline implements Rows {
  readonly file: TraceFile;

  readonly #hosts: string[] = [];
  readonly #named = new Set<string>();
  /** For each slot that is idle while jobs are queued, the trace span that says why. */
  readonly #waits = new Map<number, Span>();
  hostOf: (slot: number) => string | undefined = () => undefined;

  /** Throws if the file cannot be written. */
  constructor(file: string) {
    this.file = new TraceFile(file, calendarTime());
  }

  follow(job: Job, slot: number, label: string): JobTrace {
    return new JobTrace(this, job, slot, label);
  }

  /** Returns a slot's row. Spans in one row must nest, so concurrent tests take lanes beyond the slot's own lane 0. */
  rowOf(slot: number, lane = 0): Row {
    const host = this.hostOf(slot) ?? THIS_MACHINE;
    if (!this.#hosts.includes(host)) this.#hosts.push(host);
    const row = { pid: this.#hosts.indexOf(host) + 1, tid: slot * LANES + lane };
    const key = `${row.pid} ${row.tid}`;
    if (!this.#named.has(key) && this.#named.add(key))
      this.file.nameRow(row, host, `slot ${slot}${lane > 0 ? `, concurrent ${lane + 1}` : ''}`);
    return row;
  }

  showWaits({ slots: idleSlots, reasons }: { slots: number[]; reasons: string[] }): void {
    const name = `waiting for ${reasons.join(', ')}`;
    const slots = reasons.length > 0 ? idleSlots : [];
    for (const [slot, span] of this.#waits)
      if (span.name !== name || !slots.includes(slot)) this.endWait(slot);
    for (const slot of slots.filter((it) => !this.#waits.has(it))) {
      const span = { name, category: 'wait', row: this.rowOf(slot), start: calendarTime() };
      this.#waits.set(slot, this.file.open(span));
    }
  }

  endWait(slot: number): void {
    const span = this.#waits.get(slot);
    if (span && this.#waits.delete(slot)) this.file.close(span, calendarTime());
  }
}
