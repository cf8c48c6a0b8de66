import { EventEmitter } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import { Decoder, encode } from '../protocol/framing';
import { activeTime } from '../system/clock';
import { readPendingInput } from '../system/unmocked';

/** `n` counts from 0. With no `message` it is a heartbeat, and `pauses` excuses the silence that follows. */
interface Frame<T> {
  n: number;
  message?: T;
  pauses?: boolean;
}

const BEATS_PER_LIMIT = 10;

/** One end of the link to an agent. Text between records, such as a login banner, is skipped. */
export class Wire<In, Out> extends EventEmitter<{ message: [In]; broken: [reason: string] }> {
  readonly #output: Writable;
  #sent = 0;
  #received = 0;
  #heardAt = activeTime();
  #isExcused = false;
  #isOver = false;
  #timer?: NodeJS.Timeout;

  constructor(input: Readable, output: Writable) {
    super();
    this.#output = output.on('error', () => {});
    const decoder = new Decoder<Frame<In> | null>();
    input
      .on('error', () => {})
      .on('data', (chunk: Buffer) => {
        this.noteLife();
        for (const frame of decoder.push(chunk)) this.#onFrame(frame);
      });
  }

  /** Bytes that the other end has still to take. */
  get backlog(): number {
    return this.#output.writableLength;
  }

  send(message: Out): void {
    this.#write({ message });
  }

  /** Call it just before this process is stopped. */
  announcePause(): void {
    this.#write({ pauses: true });
  }

  noteLife(): void {
    this.#heardAt = activeTime();
  }

  /** Breaks after so many milliseconds of silence. With `beats`, it keeps the other end from doing so. */
  watch(limit: number, beats: boolean): void {
    this.stopWatching();
    this.noteLife();
    const isSilent = (): boolean => !this.#isExcused && activeTime() - this.#heardAt > limit;
    this.#timer = setInterval(() => {
      if (beats) this.#write({});
      // This process may have been busy, with the other's words still unread.
      if (isSilent())
        void readPendingInput().then(
          () => isSilent() && this.#break(`it was silent for ${Math.round(limit / 1000)} s`),
        );
    }, limit / BEATS_PER_LIMIT);
  }

  stopWatching(): void {
    clearInterval(this.#timer);
  }

  close(): void {
    this.#isOver = true;
    this.stopWatching();
    this.#output.end();
  }

  #write(frame: Omit<Frame<Out>, 'n'>): void {
    if (!this.#isOver) this.#output.write(encode({ n: this.#sent++, ...frame }));
  }

  #onFrame(frame: Frame<In> | null): void {
    if (this.#isOver || typeof frame?.n !== 'number') return;
    // A record that something else has written into might have been a failure.
    if (frame.n !== this.#received++) return this.#break('other output has damaged its messages');
    this.#isExcused = Boolean(frame.pauses);
    if (frame.message) this.emit('message', frame.message);
  }

  #break(reason: string): void {
    if (this.#isOver) return;
    this.close();
    this.emit('broken', reason);
  }
}
