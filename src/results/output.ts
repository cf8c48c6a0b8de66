import type { LogEntry } from '@jest/console';
import { type Death, type Finding, isAbort } from '../shared/protocol/death';
import type { OutputStream } from '../shared/protocol/events';
import { withoutDump } from '../shared/protocol/node-dump';
import { printable } from '../shared/system/text';
import { collectBytes, HeadTail } from './head-tail';

/** The bytes of raw output that are kept for one test, leaving room for a count of the dropped bytes. */
const RAW_BUDGET = 1024 * 1024 - 1024;
/** Stock Jest keeps every log, so this limit on logs only stops an endless loop from filling Jest's memory. */
const LOG_BUDGET = 64 * 1024 * 1024;
/** The limit on logs is lower after a death, since Jest takes minutes to format the logs of an endless loop. */
const LOG_BUDGET_AFTER_DEATH = 1024 * 1024;
const TAIL = { characters: 16 * 1024, lines: 20, lineLength: 300 };

/** Matches Node's and Jest's own reports of a death, which the failure message replaces. */
const DEATH_NOISE =
  /^(<--- Last few GCs|-+ Native stack trace|.{0,30}● .{0,10} ?process\.exit called with)/m;

/** The output of one test, or of the `beforeAll` hooks ahead of it. The output of loading the file has the id -1. */
export interface Section {
  id: number;
  entries: LogEntry[];
}

export interface OutputRules {
  silent?: boolean;
  /** Whether logs arrive only as printed text, as under `--verbose` before Jest 30.5. */
  printsOnly?: boolean;
  isRepeat?(text: string): boolean;
  write?(stream: OutputStream, text: string): void;
  onRaw?(entry: LogEntry): void;
}

export class OutputLog {
  readonly sections: Section[] = [];

  readonly #rules: OutputRules;
  #id = -1;
  #logs = collectLogs(LOG_BUDGET);
  #raw = collectBytes(RAW_BUDGET);
  #tail = '';

  constructor(rules: OutputRules = {}) {
    this.#rules = rules;
  }

  takeOver(early: OutputLog): void {
    this.#raw = early.#raw;
    this.#tail = early.#tail;
  }

  startSection(id: number): void {
    this.close();
    this.#id = id;
    this.#tail = '';
  }

  addLog(entry: LogEntry): void {
    this.addToTail(`${entry.message}\n`);
    if (!this.#isRepeat(`log ${entry.message}`)) this.#logs.add(entry);
  }

  print(stream: OutputStream, text: string): void {
    if (this.#rules.printsOnly) this.addToTail(unformat(text));
    if (!this.#isRepeat(`print ${text}`)) this.#rules.write?.(stream, text);
  }

  addRaw(chunk: Buffer): void {
    this.addToTail(chunk);
    if (!this.#rules.silent) this.#raw.add(chunk);
  }

  addToTail(output: Buffer | string): void {
    const text = typeof output === 'string' ? output : output.subarray(-TAIL.characters).toString();
    this.#tail = (this.#tail + text).slice(-TAIL.characters);
  }

  close(trim = (text: string): string => text): void {
    const entries = flatten(this.#logs);
    const chunks = this.#raw.list((dropped) => Buffer.from(`\n[… ${dropped} bytes omitted …]\n`));
    const message = trim(printable(Buffer.concat(chunks).toString())).trimEnd();
    // Node's warnings differ between processes only in the pid, so the comparison leaves the pid out.
    if (message && !this.#isRepeat(`raw ${message.replace(/\(node:\d+\)/g, '')}`)) {
      const entry: LogEntry = { type: 'log', message, origin: '' };
      entries.push(entry);
      this.#rules.onRaw?.(entry);
    }
    if (entries.length > 0) this.sections.push({ id: this.#id, entries });
    this.#logs = collectLogs(LOG_BUDGET);
    this.#raw = collectBytes(RAW_BUDGET);
  }

  /** Returns the last lines of output before a death, without Node's stack dump on an abort, or a sanitizer's report. */
  closeAfterDeath(death: Death): string {
    const trim = (text: string): string => (isAbort(death) ? withoutDump(text) : text);
    const logs = flatten(this.#logs);
    this.#logs = collectLogs(LOG_BUDGET_AFTER_DEATH);
    for (const entry of logs) this.#logs.add(entry);
    this.close((text) => cutAt(trim(text), /^.{0,10}● .{0,10} ?process\.exit called with/m));
    if (this.#rules.silent) return '';
    const lines = cutAt(before(trim(printable(this.#tail)), death.finding), DEATH_NOISE)
      .trimEnd()
      .split(/\r?\n/);
    return lines
      .slice(-TAIL.lines)
      .map((line) => (line.length > TAIL.lineLength ? `…${line.slice(-TAIL.lineLength)}` : line))
      .map(printable)
      .join('\n');
  }

  #isRepeat(text: string): boolean {
    return this.#id === -1 && Boolean(this.#rules.isRepeat?.(text));
  }
}

function collectLogs(budget: number): HeadTail<LogEntry> {
  return new HeadTail(budget, ({ message, origin }) => message.length + origin.length);
}

function flatten(logs: HeadTail<LogEntry>): LogEntry[] {
  return logs.list(() => ({ type: 'log', message: '[… more logs omitted …]', origin: '' }));
}

function unformat(text: string): string {
  const [, ...lines] = printable(text).split('\n');
  const message = lines.filter((line) => /^ {4}/.test(line) && !/^ {6}at /.test(line));
  return message.map((line) => `${line.slice(4)}\n`).join('');
}

function cutAt(text: string, marker: RegExp): string {
  const index = text.search(marker);
  return index === -1 ? text : text.slice(0, index);
}

/** Returns the output before a sanitizer's report. If the report's start is not in the output, the report fills all of it. */
function before(text: string, finding?: Finding): string {
  if (!finding) return text;
  const [first = ''] = finding.report.split('\n');
  const kept = text.slice(0, Math.max(text.lastIndexOf(first), 0));
  return kept.replace(/(?:\w+Sanitizer:DEADLYSIGNAL\n)?(?:={20,}\n)?(?:==\d+==.*)?$/, '');
}
