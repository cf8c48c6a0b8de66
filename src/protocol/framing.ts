/** The channel's file descriptor in a child. */
export const CHANNEL_FD = 3;

/** ASCII's record separator, which JSON text never holds unescaped. */
const START = '\x1e';

// Tests can reach these, and `Buffer` and its methods too.
const { parse, stringify } = JSON;
const toBytes = TextEncoder.prototype.encode.bind(new TextEncoder());
const RealTextDecoder = TextDecoder;
// eslint-disable-next-line @typescript-eslint/unbound-method -- Called with its `this` below.
const { decode } = TextDecoder.prototype;

/** One message as a JSON text sequence record (RFC 7464). */
export function encode(message: unknown): Uint8Array {
  return toBytes(`${START}${stringify(message)}\n`);
}

/** Turns bytes, however they are cut, back into messages. Anything not a whole record is dropped. */
export class Decoder<T> {
  readonly #decoder = new RealTextDecoder();
  #pending = '';

  push(chunk: Uint8Array): T[] {
    const lines = decode.call(this.#decoder, chunk, { stream: true }).split('\n');
    lines[0] = this.#pending + lines[0];
    this.#pending = lines.pop() as string;
    return lines.flatMap((line) => {
      const record = line.lastIndexOf(START);
      try {
        return record === -1 ? [] : [parse(line.slice(record + 1)) as T];
      } catch {
        // Stray bytes from a test that wrote to the descriptor.
        return [];
      }
    });
  }
}
