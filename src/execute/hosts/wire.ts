import { EventEmitter } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import { Decoder, encode } from '../../shared/protocol/framing';
import { activeTime } from '../../shared/system/clock';
import { readPendingInput } from '../../shared/system/unmocked';

/**
 * One numbered packet on a connection. It is a heartbeat if it has no `message`.
 * `pauses` says that its sender is being suspended.
 */
interface Frame<T> {
  n: number;
  message?: T;
  pauses?: boolean;
}

/** The size of the largest message, in MiB. Parsing one takes several times its size in memory. */
const LARGEST_MESSAGE = 128;
const BEATS_PER_LIMIT = 10;
const LINE_FEED = 0x0a;

/** One end of a connection to a host. Text between messages, such as a login banner, is skipped. */
export class Wire<In, Out> extends EventEmitter<{ message: [In]; broken: [reason: string] }> {
  readonly #input: Readable;
  readonly #output: Writable;
  #decoder = new Decoder<Frame<In> | null>();
  #sent = 0;
  #received = 0;
  /** The number of bytes received since the last line feed. */
  #unfinished = 0;
  #heardAt = activeTime();
  #isExcused = false;
  #isOver = false;
  #watching?: NodeJS.Timeout;
  #beating?: NodeJS.Timeout;

  constructor(input: Readable, output: Writable) {
    super();
    this.#output = output.on('error', () => {});
    this.#input = input.on('error', () => {}).on('data', this.#onData);
  }

  get backlog(): number {
    return this.#output.writableLength;
  }

  send(message: Out): void {
    this.#write({ message });
  }

  /** Resolves once all that was sent has left this process, with whether the connection is still open. */
  whenDrained(): Promise<boolean> {
    if (this.#isOver) return Promise.resolve(false);
    return new Promise((resolve) => this.#output.write('', (error) => resolve(!error)));
  }

  /** Tells the other end of the connection not to time out. Call this just before this process is suspended. */
  announcePause(): void {
    this.#write({ pauses: true });
  }

  noteLife(): void {
    this.#heardAt = activeTime();
  }

  /** Breaks the connection after `limit` milliseconds of silence. */
  watch(limit: number): void {
    this.stopWatching();
    this.noteLife();
    const isSilent = (): boolean => !this.#isExcused && activeTime() - this.#heardAt > limit;
    this.#watching = setInterval(() => {
      // This process may have been busy, so it reads pending input before it times the connection out.
      if (isSilent())
        void readPendingInput().then(
          () => isSilent() && this.#break(`it was silent for ${Math.round(limit / 1000)} s`),
        );
    }, limit / BEATS_PER_LIMIT);
  }

  stopWatching(): void {
    clearInterval(this.#watching);
  }

  /** Sends heartbeats often enough for a peer that times out after `limit` milliseconds of silence. */
  beat(limit: number): void {
    clearInterval(this.#beating);
    if (!this.#isOver) this.#beating = setInterval(() => this.#write({}), limit / BEATS_PER_LIMIT);
  }

  /** Stops reading and writing messages, but leaves the connection's streams open for the agent. */
  detach(): void {
    this.#isOver = true;
    this.#decoder = new Decoder();
    this.#input.off('data', this.#onData);
    this.stopWatching();
    clearInterval(this.#beating);
  }

  close(): void {
    this.detach();
    this.#output.end();
  }

  #write(frame: Omit<Frame<Out>, 'n'>): void {
    if (!this.#isOver) this.#output.write(encode({ n: this.#sent++, ...frame }));
  }

  readonly #onData = (chunk: Buffer): void => {
    this.noteLife();
    const end = chunk.indexOf(LINE_FEED);
    this.#unfinished += end === -1 ? chunk.length : end;
    if (this.#unfinished > LARGEST_MESSAGE * 1024 * 1024)
      return this.#break(`it sent a message of more than ${LARGEST_MESSAGE} MiB`);
    if (end !== -1) this.#unfinished = chunk.length - 1 - chunk.lastIndexOf(LINE_FEED);
    for (const frame of this.#decoder.push(chunk)) this.#onFrame(frame);
  };

  #onFrame(frame: Frame<In> | null): void {
    if (this.#isOver || typeof frame?.n !== 'number') return;
    // The connection is closed if a message number is missing, since the lost message might have reported a failure.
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
