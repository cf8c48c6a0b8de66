export const CHANNEL_FD = 3;

/** Each message starts with ASCII's record separator, which JSON text never holds unescaped. */
const START = '\x1e';

// These globals are saved when this module loads, because tests can replace them. `Buffer` is avoided for that reason too.
const { parse, stringify } = JSON;
const toBytes = TextEncoder.prototype.encode.bind(new TextEncoder());
const RealTextDecoder = TextDecoder;
// eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
const { decode } = TextDecoder.prototype;

/** Encodes one message as a record of a JSON text sequence (RFC 7464). */
export function encode(message: unknown): Uint8Array {
  return toBytes(`${START}${stringify(message)}\n`);
}

/** Turns chunks of bytes back into messages, and drops any bytes that are not part of a whole message. */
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
        // A line that is not valid JSON is dropped. A test may have written it to the channel's descriptor.
        return [];
      }
    });
  }
}
