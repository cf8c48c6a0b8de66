import type { Message, OutputStream } from '../../shared/protocol/events';
import type { Recorder } from '../recorder';
import type { Child } from '../supervise/child';

/** The most characters that are recorded of a set-up's output, so that endless printing cannot fill Jest's memory. */
const MOST_CHARACTERS = 8 * 2 ** 20;

/** Records the events and output of a process during its set-up. Each file that shares the set-up gets all of them. */
export class Transcript {
  /** Whether all of the set-up's output was recorded. If not, no other test file may share the set-up. */
  isWhole = true;

  readonly #child: Child;
  readonly #steps: ((recorder: Recorder) => void)[] = [];
  #size = 0;

  constructor(child: Child) {
    this.#child = child.on('message', this.#onMessage).on('output', this.#onOutput);
  }

  /** Replays the set-up's events and output into a job's first load, as if the job's own process had run the set-up. */
  replay(recorder: Recorder): void {
    recorder.record({ type: 'file-start' });
    for (const step of this.#steps) step(recorder);
    recorder.resume(false);
  }

  readonly #onMessage = (message: Message): void => {
    switch (message.type) {
      case 'log':
      case 'print':
      case 'warning':
      case 'loaded':
      case 'resolved':
      case 'unset-variable': {
        // A recorded event's time is dropped, since that time is the template's and not the fork's.
        const event = { ...message, at: undefined };
        return this.#add(JSON.stringify(event).length, (recorder) => recorder.record(event));
      }
      case 'template':
      case 'no-template':
      case 'file-error':
        this.#stop();
    }
  };

  readonly #onOutput = (stream: OutputStream, chunk: Buffer): void => {
    this.#add(chunk.length, (recorder) => recorder.addOutput(stream, chunk));
  };

  #add(size: number, step: (recorder: Recorder) => void): void {
    this.#steps.push(step);
    if ((this.#size += size) <= MOST_CHARACTERS) return;
    this.isWhole = false;
    this.#steps.length = 0;
    this.#stop();
  }

  #stop(): void {
    this.#child.off('message', this.#onMessage).off('output', this.#onOutput);
  }
}
