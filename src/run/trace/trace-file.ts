// Chrome's trace event format calls a host a process, and a row a thread. Its times are in microseconds.
import { closeSync, ftruncateSync, mkdirSync, openSync, statSync, writeSync } from 'node:fs';
import path from 'node:path';
import { warn } from '../../shared/jest/warn';
import { orRefuse, UsageError } from '../../shared/options/checks';
import { checkOutput } from '../../shared/options/output-file';

const OPENING = '{"otherData":{"format":"jest-isolated trace"';
const VERSION = 1;

export interface Row {
  pid: number;
  tid: number;
}

/** A stretch of time in the trace. Its times are milliseconds since the epoch. */
export interface Span {
  name: string;
  category: string;
  row: Row;
  start: number;
  details?: Record<string, unknown>;
}

type TraceEvent = { ts: number } & Record<string, unknown>;

/** Throws if a trace would overwrite another kind of file, or go to something that cannot be rewritten. */
export function checkTraceOutput(file: string): void {
  const isOfKind = (bytes: Buffer): boolean =>
    bytes.toString('latin1', 0, OPENING.length) === OPENING;
  checkOutput(file, '--isolated-trace', 'trace', isOfKind);
  if (statSync(file, { throwIfNoEntry: false })?.isFile() === false)
    throw new UsageError(
      `--isolated-trace needs the path of a plain file, and ${file} is not one.`,
    );
}

/**
 * Writes a trace that is valid after each change, so that no way of ending the run can lose it. The spans that
 * are still open stand at the end of the file, and each change writes that end again.
 */
export class TraceFile {
  readonly #file: string;
  readonly #origin: number;
  readonly #open = new Set<Span>();
  /** The length in bytes of the trace file's finished spans. The spans that are still open follow, and are rewritten. */
  #settled = 0;
  #isBroken = false;

  constructor(file: string, origin: number) {
    checkTraceOutput(file);
    this.#file = file;
    this.#origin = origin;
    const about = `"version":${VERSION},"start":${JSON.stringify(new Date(origin))}`;
    const first = { ph: 'M', name: 'process_sort_index', pid: 1, args: { sort_index: 0 } };
    orRefuse(`Cannot write the trace ${file}`, () => {
      mkdirSync(path.dirname(file), { recursive: true });
      this.#write(`${OPENING},${about}},"traceEvents":[\n${JSON.stringify(first)}`, 'w');
    });
  }

  nameRow(row: Row, host: string, name: string): void {
    this.#add(
      { ph: 'M', name: 'process_name', pid: row.pid, args: { name: host } },
      { ph: 'M', name: 'thread_name', ...row, args: { name } },
      { ph: 'M', name: 'thread_sort_index', ...row, args: { sort_index: row.tid } },
    );
  }

  open(span: Span): Span {
    this.#open.add(span);
    this.#add();
    return span;
  }

  close(span: Span, end: number): void {
    if (!this.#open.delete(span)) return;
    const event = this.#toEvent(span);
    this.#add({ ph: 'X', ...event, dur: this.#toTime(end) - event.ts });
  }

  mark(moment: Span): void {
    this.#add({ ph: 'i', s: 't', ...this.#toEvent(moment) });
  }

  #toEvent({ name, category, row, start, details }: Span): TraceEvent {
    return { name, cat: category, ...row, ts: this.#toTime(start), args: details };
  }

  #toTime(date: number): number {
    return Math.round((date - this.#origin) * 1000);
  }

  #add(...events: object[]): void {
    if (this.#isBroken) return;
    try {
      this.#write(format(events), 'r+');
    } catch (error) {
      this.#isBroken = true;
      warn(`The trace ${this.#file} is not complete: ${(error as Error).message}`);
    }
  }

  #write(settled: string, mode: 'w' | 'r+'): void {
    const open = [...this.#open].map((span) => ({ ph: 'B', ...this.#toEvent(span) }));
    const bytes = Buffer.from(`${settled}${format(open)}\n]}\n`);
    const fd = openSync(this.#file, mode);
    try {
      for (let sent = 0; sent < bytes.length;)
        sent += writeSync(fd, bytes, sent, bytes.length - sent, this.#settled + sent);
      ftruncateSync(fd, this.#settled + bytes.length);
    } finally {
      closeSync(fd);
    }
    this.#settled += Buffer.byteLength(settled);
  }
}

function format(events: object[]): string {
  return events.map((event) => `,\n${JSON.stringify(event)}`).join('');
}
