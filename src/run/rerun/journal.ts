import { randomBytes } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import * as v from '@badrap/valita';
import { replaceFile } from '../../shared/options/text-file';
import { tryOr } from '../../shared/system/fallback';
import { FILE_RECORD, type FileRecord, joinRecords, TEXTS } from './file-record';

/** The journal is compacted once its size exceeds twice its live content by this many bytes. */
const SLACK = 64 * 1024;

/**
 * A line gives each of its `files` a record, in place of the records of the lines that it `replaces`. A run replaces
 * only the lines that it has read or written, so it cannot erase a failure that another run has found in the meantime.
 */
const LINE = v.union(
  v.object({
    id: v.string(),
    files: TEXTS,
    record: FILE_RECORD.optional(),
    replaces: TEXTS.optional(),
  }),
  v.object({ hasFailed: v.boolean() }),
);

type Line = v.Infer<typeof LINE>;

/** Records what the runs of a project have left to do. It is only appended to, so it stays true if a run is killed. */
export class Journal {
  /** Whether the last run failed, or never got to its end. */
  hasFailed = false;

  readonly #file: string;
  /** The records that count for each test file, by the ids of their lines. */
  readonly #records = new Map<string, Map<string, FileRecord>>();
  /** The id of the line in which this run lists its files as not run. */
  readonly #plan = newId();
  #isBroken = false;

  constructor(file: string) {
    this.#file = file;
    const bytes = tryOr(Buffer.alloc(0), () => readFileSync(file));
    for (const [place, text] of bytes.toString().split('\n').entries()) {
      // An unreadable line could be about any file, so it leaves all files to rerun.
      const whole = (): Line => ({
        id: `line ${place}`,
        files: this.files,
        record: { whole: true },
      });
      if (text) this.#apply(parseLine(text) ?? whole());
    }
    if (bytes.length > SLACK) this.#compact(bytes.length);
  }

  get files(): string[] {
    return [...this.#records.keys()];
  }

  get(file: string): FileRecord {
    return joinRecords([...(this.#records.get(file)?.values() ?? [])]);
  }

  /** Starts a run. The files count as not run for other runs, until this one has set their records. */
  plan(files: string[]): void {
    this.#append({ id: this.#plan, files, record: { whole: true } }, { hasFailed: true });
  }

  /** Replaces a file's record. With no record, the journal forgets the file. */
  set(file: string, record?: FileRecord): void {
    const replaces = [this.#plan, ...(this.#records.get(file)?.keys() ?? [])];
    const line = { id: newId(), files: [file], record, replaces };
    this.#apply(line);
    this.#append(line);
  }

  add(file: string, record: FileRecord): void {
    this.set(file, joinRecords([this.get(file), record]));
  }

  end(hasFailed: boolean): void {
    this.#append({ hasFailed });
  }

  #apply(line: Line): void {
    if ('hasFailed' in line) return void (this.hasFailed = line.hasFailed);
    for (const file of line.files) {
      const records = this.#records.get(file) ?? new Map<string, FileRecord>();
      for (const id of line.replaces ?? []) records.delete(id);
      if (line.record) records.set(line.id, line.record);
      if (records.size > 0) this.#records.set(file, records);
      else this.#records.delete(file);
    }
  }

  #compact(size: number): void {
    const lines = [...this.#records].flatMap(([file, records]) =>
      [...records].map(([id, record]): Line => ({ id, files: [file], record })),
    );
    const text = [...lines, { hasFailed: this.hasFailed }].map(formatLine).join('');
    if (size < 2 * Buffer.byteLength(text) + SLACK) return;
    // The journal is replaced only if its size shows that no other run has written since it was read.
    this.#write(() => statSync(this.#file).size === size && replaceFile(this.#file, text));
  }

  #append(...lines: Line[]): void {
    this.#write(() => {
      mkdirSync(path.dirname(this.#file), { recursive: true });
      appendFileSync(this.#file, lines.map(formatLine).join(''));
    });
  }

  /** Writes to the journal, or deletes it if that fails, so that an earlier run's record cannot pass for this run's. */
  #write(write: () => unknown): void {
    if (this.#isBroken) return;
    try {
      write();
    } catch {
      this.#isBroken = true;
      tryOr(undefined, () => rmSync(this.#file, { force: true }));
    }
  }
}

function newId(): string {
  return randomBytes(6).toString('base64');
}

/** Puts the line break before a journal line, so that a half-written line cannot corrupt the next one. */
function formatLine(line: Line): string {
  return `\n${JSON.stringify(line)}`;
}

function parseLine(text: string): Line | undefined {
  return tryOr(undefined, () => LINE.parse(JSON.parse(text), { mode: 'strip' }));
}
