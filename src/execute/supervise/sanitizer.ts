import type { Finding } from '../../shared/protocol/death';
import { printable } from '../../shared/system/text';

/** Matches the first line of a sanitizer's report, which has the id of the process that it is about. */
const START = /==(\d+)== ?(?:ERROR|WARNING): (\w+Sanitizer): /;
/** Matches the first line of a report of UndefinedBehaviorSanitizer, which goes on after most findings. */
const UNDEFINED = /^\S.*: runtime error: /;
/** Matches the lines that may follow the first line of such a report. */
const UNDEFINED_DETAIL = /^(?:\s|$|0x\w+: note: |SUMMARY: |==\d+==)/;
const SUMMARY = /^SUMMARY: \w+Sanitizer: /;
/** Matches a frame of a report's stack that is too deep to show. */
const DEEP_FRAME = /^ +#(?:[89]|\d\d+) /;
const MOST_LINES = 40;
const LONGEST_LINE = 300;

/** Finds a sanitizer's report in a process's stderr as it comes, since a report of leaks can have any length. */
export class SanitizerWatch {
  readonly #pid?: number;
  #pending = '';
  #report?: { sanitizer: string; lines: string[]; isOpen: boolean; isLast?: boolean };

  constructor(pid?: number) {
    this.#pid = pid;
  }

  /** Returns the finding that has failed the process. `hasOtherCause` says that something else is known to have ended it. */
  finding(hasOtherCause: boolean): Finding | undefined {
    const report = this.#report;
    if (!report || (report.isLast && hasOtherCause)) return undefined;
    return { sanitizer: report.sanitizer, report: report.lines.join('\n').trimEnd() };
  }

  add(chunk: Buffer): void {
    const text = this.#pending + chunk.toString();
    const end = text.lastIndexOf('\n') + 1;
    this.#pending = text.slice(end).slice(-LONGEST_LINE);
    if (end === 0 || (!this.#report && !/Sanitizer: |: runtime error: /.test(text))) return;
    for (const line of text.slice(0, end - 1).split('\n'))
      this.#addLine(printable(line).slice(0, LONGEST_LINE));
  }

  #addLine(line: string): void {
    const start = START.exec(line);
    // A report of UndefinedBehaviorSanitizer counts only as the last output, since otherwise the process has gone on.
    if (this.#report?.isLast && (start || !UNDEFINED_DETAIL.test(line))) this.#report = undefined;
    const report = this.#report;
    if (report?.isOpen) {
      report.isOpen = !SUMMARY.test(line);
      if (!report.isOpen || (report.lines.length < MOST_LINES && !DEEP_FRAME.test(line)))
        report.lines.push(line);
    } else if (report) return;
    else if (start?.[2] && Number(start[1]) === this.#pid) {
      const first = line.slice(start.index + start[0].length);
      this.#report = { sanitizer: start[2], lines: [first], isOpen: true };
    } else if (UNDEFINED.test(line)) {
      const sanitizer = 'UndefinedBehaviorSanitizer';
      this.#report = { sanitizer, lines: [line], isOpen: true, isLast: true };
    }
  }
}
