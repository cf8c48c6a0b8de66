/** The channel's file descriptor in a child. */
export const CHANNEL_FD = 3;

const NEWLINE = 0x0a;
/** ASCII's record separator, which JSON text never holds unescaped. */
const START = '\x1e';

// Tests can reach these, and in Jest's own process they share this realm.
const { parse, stringify } = JSON;
const bufferFrom = Buffer.from.bind(Buffer);
const concat = Buffer.concat.bind(Buffer);

/** One message as a JSON text sequence record (RFC 7464). */
export function encode(message: unknown): Buffer {
  return bufferFrom(`${START}${stringify(message)}\n`);
}

/** Turns bytes, however they are cut, back into messages. Anything not a whole record is dropped. */
export class Decoder<T> {
  #pending: Buffer[] = [];

  push(chunk: Buffer): T[] {
    const messages: T[] = [];
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      const line = concat([...this.#pending, chunk.subarray(start, end)]).toString();
      this.#pending = [];
      start = end + 1;
      const record = line.lastIndexOf(START);
      if (record === -1) continue;
      try {
        messages.push(parse(line.slice(record + 1)) as T);
      } catch {
        // Stray bytes from a test that wrote to the descriptor.
      }
    }
    // A copy, since a blocking reader fills the same buffer again.
    if (start < chunk.length) this.#pending.push(bufferFrom(chunk.subarray(start)));
    return messages;
  }
}
