import type { Recorder } from '../execute/recorder';
import type { Message, OutputStream } from '../protocol/events';
import type { Child } from '../supervise/child';

/** What a process has said and printed during its set-up. Each file that shares the set-up gets all of it. */
export class Transcript {
  readonly #child: Child;
  readonly #steps: ((recorder: Recorder) => void)[] = [];

  /** Listens to a process until it becomes a template or goes past its set-up. */
  constructor(child: Child) {
    this.#child = child.on('message', this.#onMessage).on('output', this.#onOutput);
  }

  /** Begins a job's first load as if its own process had run the set-up. */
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
        // The time of a traced event is the template's.
        const event = { ...message, at: undefined };
        return void this.#steps.push((recorder) => recorder.record(event));
      }
      case 'template':
      case 'no-template':
      case 'file-error':
        this.#child.off('message', this.#onMessage).off('output', this.#onOutput);
    }
  };

  readonly #onOutput = (stream: OutputStream, chunk: Buffer): void => {
    this.#steps.push((recorder) => recorder.addOutput(stream, chunk));
  };
}
