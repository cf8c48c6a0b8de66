import { appendFileSync, existsSync, mkdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import path from 'node:path';
import type { Config } from '@jest/types';
import { isRecord } from '../options/checks';
import { replaceFile } from '../options/text-file';
import { tryOr } from '../system/fallback';
import { type FileRecord, hasWork, isFileRecord } from './file-record';

/** The version of the journal's format. It is part of the file's name, so that no release reads another format. */
const VERSION = 1;
/** The journal is compacted once its size exceeds twice its live content by this many bytes. */
const SLACK = 64 * 1024;

/** A line of the journal. A later line about a test file overrides an earlier one. */
type Line =
  /** `planned` lists the files that a run is about to start. They count as not run until a later journal line says otherwise. */
  { planned: string[] } | { file: string; record: FileRecord | null } | { hasFailed: boolean };

/**
 * Records what the runs of a project have left to do. The journal lives in Jest's cache, and is only appended to
 * while tests run. So it stays true if a run is killed, and runs side by side can share it.
 */
export class Journal {
  /** Each test file's record from earlier runs, by its path. Noting that a file is about to run does not change this map. */
  readonly records = new Map<string, FileRecord>();
  /** Whether the last run failed, or never got to its end. */
  hasFailed = false;

  readonly #file: string;
  #isBroken = false;

  constructor({ cacheDirectory, id }: Config.ProjectConfig) {
    this.#file = path.join(cacheDirectory, 'jest-isolated', `last-run-${VERSION}-${id}.jsonl`);
    const bytes = tryOr(Buffer.alloc(0), () => readFileSync(this.#file));
    for (const text of bytes.toString().split('\n')) if (text) this.#apply(parseLine(text));
    this.#compact(bytes.length);
  }

  get exists(): boolean {
    return existsSync(this.#file);
  }

  plan(files: string[]): void {
    this.#append({ planned: files });
  }

  /** Writes a file's record. With no record, the journal forgets the file. */
  note(file: string, record?: FileRecord): void {
    const line = { file, record: record ?? null };
    this.#apply(line);
    this.#append(line);
  }

  end(hasFailed: boolean): void {
    this.#append({ hasFailed });
  }

  /** Applies a journal line. An unreadable line could be about any file, so it marks all files for a rerun. */
  #apply(line: Line = { planned: [...this.records.keys()] }): void {
    if ('planned' in line) {
      this.hasFailed = true;
      for (const file of line.planned)
        this.records.set(file, { ...this.records.get(file), whole: true });
    } else if ('hasFailed' in line) this.hasFailed = line.hasFailed;
    else if (line.record) this.records.set(line.file, line.record);
    else this.records.delete(line.file);
  }

  #compact(size: number): void {
    if (size < SLACK) return;
    const lines = [...this.records]
      .filter(([file, record]) => hasWork(record) || existsSync(file))
      .map(([file, record]): Line => ({ file, record }));
    const text = [...lines, { hasFailed: this.hasFailed }].map(formatLine).join('');
    if (size < 2 * Buffer.byteLength(text) + SLACK) return;
    // The journal is replaced only if its size shows that no other run has written since it was read.
    this.#write(() => statSync(this.#file).size === size && replaceFile(this.#file, text));
  }

  #append(line: Line): void {
    this.#write(() => {
      mkdirSync(path.dirname(this.#file), { recursive: true });
      appendFileSync(this.#file, formatLine(line));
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

/** Puts the line break before a journal line, so that a half-written line cannot corrupt the next one. */
function formatLine(line: Line): string {
  return `\n${JSON.stringify(line)}`;
}

function parseLine(text: string): Line | undefined {
  try {
    const line: unknown = JSON.parse(text);
    if (!isRecord(line)) return undefined;
    const { planned, file, record, hasFailed } = line;
    if (Array.isArray(planned)) return { planned: planned.map(String) };
    if (typeof hasFailed === 'boolean') return { hasFailed };
    const isSound = typeof file === 'string' && (record === null || isFileRecord(record));
    return isSound ? { file, record } : undefined;
  } catch {
    return undefined;
  }
}
