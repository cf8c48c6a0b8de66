import type { Duplex } from 'node:stream';
import type { ControlRequest } from '../../shared/protocol/control';
import type { Frame } from '../../shared/protocol/events';
import { Decoder, encode } from '../../shared/protocol/framing';

/** The parent's end of the pipe to a child's control thread, which replaces signals on Windows. */
export class Control {
  readonly pipe: Duplex;

  constructor(pipe: Duplex) {
    this.pipe = pipe.resume();
  }

  signal(signal: NodeJS.Signals): void {
    this.#send({ type: 'signal', signal });
  }

  /** Asks for the stack of the child's main thread. No answer comes while that thread is in native code. */
  trace(onFrames: (frames: Frame[]) => void): void {
    const decoder = new Decoder<Frame[]>();
    this.pipe.on('data', (chunk: Buffer) => decoder.push(chunk).forEach(onFrames));
    this.#send({ type: 'trace' });
  }

  #send(request: ControlRequest): void {
    this.pipe.write(encode(request));
  }
}
