import { intercept } from '../../shared/system/patch';
import type { Work } from './work';

/** Counts the messages that each port has sent and had no reply to, such as jobs for a pool of threads. */
export class PostedMessages {
  #counts = new WeakMap<object, number>();
  /** Weak references to the message ports, since a test may check that a port is garbage-collected. */
  #ports: WeakRef<{ hasRef?(): boolean }>[] = [];
  #restore?: () => void;
  #isGivenUp = false;

  find(): Work[] {
    const isReplyAwaited = this.#ports
      .map((it) => it.deref())
      .some((port) => port && this.#counts.get(port) && port.hasRef?.());
    const isGivenUp = this.#isGivenUp;
    return isReplyAwaited ? [{ kind: 'task', dueIn: 0, isReferenced: true, isGivenUp }] : [];
  }

  /** Notes that the messages so far have had their wait. The next message gets a new one. */
  giveUp(): void {
    this.#isGivenUp = true;
  }

  start(): void {
    this.#restore ??= intercept(
      globalThis.MessagePort.prototype,
      'postMessage',
      (post, port: object, args) => {
        this.#isGivenUp = false;
        if (!this.#counts.has(port)) this.#ports.push(new WeakRef(port));
        this.#counts.set(port, (this.#counts.get(port) ?? 0) + 1);
        return Reflect.apply(post, port, args);
      },
    );
  }

  stop(): void {
    this.#restore?.();
  }

  /** Notes that a message port has received one of the replies that it awaits. Any other async resource is ignored. */
  onCalledBack(resource: object): void {
    const count = this.#counts.get(resource);
    if (count) this.#counts.set(resource, count - 1);
  }

  clear(): void {
    this.#counts = new WeakMap();
    this.#ports = [];
  }
}
