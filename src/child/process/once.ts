import { name, reject } from '../../shared/options/checks';
import type { Link, OnceOutcome } from '../../shared/protocol/events';
import { toError, toPlainError } from '../../shared/protocol/plain';
import { timers } from '../../shared/system/unmocked';

/** A caller of `once()` polls at this interval, since blocking on the channel would stop its event loop. */
const POLL_INTERVAL = 20;

export class OnceCalls {
  readonly #link: Link;
  #open = true;

  constructor(link: Link) {
    this.#link = link;
  }

  async call(givenKey: unknown, produce: unknown): Promise<string | undefined> {
    const key = name(givenKey, 'The key of once()');
    if (typeof produce !== 'function') reject('The producer of once()', 'a function', produce);
    while (this.#open) {
      const answer = this.#link.ask({ type: 'once', key });
      if (answer === 'produce') return this.#produce(key, produce as () => unknown);
      if (answer !== 'wait') {
        if (!('error' in answer)) return answer.json;
        throw toError({ ...answer.error, stack: answer.error.stack || answer.error.message });
      }
      await new Promise((resolve) => timers.setTimeout(resolve, POLL_INTERVAL));
    }
    // After its test file has ended, a `once()` call never settles, since no test is left to take the outcome.
    return new Promise(() => {});
  }

  /** Ends the file's calls of `once()`. The parent then hands the file's unfinished keys to other callers. */
  close(): void {
    this.#open = false;
  }

  async #produce(key: string, produce: () => unknown): Promise<string | undefined> {
    const report = (outcome: OnceOutcome): void => {
      if (this.#open) this.#link.emit({ type: 'once-result', key, outcome });
    };
    try {
      const json = toJson(key, await produce());
      report({ json });
      return json;
    } catch (error) {
      report({ error: toPlainError(error) });
      throw error;
    }
  }
}

/** Serializes a value of `once()`, and refuses anything that JSON would silently turn into something else. */
function toJson(key: string, value: unknown): string | undefined {
  const refuse = (_name: string, item: unknown): unknown => {
    const tag = Object.prototype.toString.call(item).slice(8, -1);
    const isLossy =
      !/^(Object|Array|String|Number|Boolean|Null|Undefined)$/.test(tag) ||
      (typeof item === 'number' && !Number.isFinite(item));
    if (isLossy) throw new TypeError(`it holds ${tag === 'Number' ? String(item) : `a ${tag}`}`);
    return item;
  };
  try {
    return JSON.stringify(value, refuse);
  } catch (error) {
    throw new TypeError(
      `The value of once(${JSON.stringify(key)}) must be JSON, to reach other processes: ${(error as Error).message}.`,
      { cause: error },
    );
  }
}
