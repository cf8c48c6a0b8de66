import { constants } from 'node:os';
import type { CodeIndex } from '../../shared/protocol/code-cache';
import type { Message } from '../../shared/protocol/events';
import type { ForkRequest } from '../../shared/protocol/fork';
import { afterActive } from '../../shared/system/clock';
import type * as Descriptors from '../../shared/system/descriptors';
import { PosixTree } from '../process-tree/posix';
import type { ProcessTree } from '../process-tree/tree';
import type { Resources } from '../resources';
import { Child } from '../supervise/child';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { ForkedProcess } from './forked-process';

/** The milliseconds in which a template may end by itself. */
const END_LIMIT = 200;

/** The tag of each fork's process tree. */
const tags = new WeakMap<Child, string>();

/** A template is a process that waits to be forked. One of its forks runs at a time, and the next one waits. Both die with it. */
export class Template {
  readonly #child: Child;
  readonly #resources: Resources;
  #cacheSize?: number;

  constructor(child: Child, resources: Resources) {
    this.#child = child;
    this.#resources = resources;
    resources.guard.forget(child);
  }

  get isAlive(): boolean {
    return !this.#child.hasExited;
  }

  /** Makes a fork and sends it a request. If no fork can be made, this ends the template and returns `undefined`. */
  async fork(request: Omit<ForkRequest, 'tag'>): Promise<Child | undefined> {
    const { guard, launcher } = this.#resources;
    // A template that has loaded the project's code passes its own tag on, since that code may have seen the tag's variable.
    // A search for the tag finds no template, since /proc shows only the variables that a program started with.
    const tag = tags.get(this.#child) ?? guard.registry.nextTag();
    const tree = new PosixTree(guard.registry, tag);
    const child = await this.#ask(tree).catch(() => undefined);
    if (!child) return this.end().then(() => undefined);
    const code = this.#ifNewer(launcher.adopt(child, this.#child));
    const load = request.load && { ...request.load, code };
    tags.set(child, tag);
    child.send({ ...request, tag, load } satisfies ForkRequest);
    return child;
  }

  /** Ends the template. It first gets a moment to reap its waiting fork, since a container's first process may reap nothing. */
  end(): Promise<unknown> {
    this.#child.closeChannel();
    return this.#child.ended.finally(afterActive(END_LIMIT, () => this.#child.kill()));
  }

  async #ask(tree: ProcessTree): Promise<Child | undefined> {
    const template = this.#child;
    if (template.hasExited) return undefined;
    const { close, sendSockets } = module.require(
      '../../shared/system/descriptors',
    ) as typeof Descriptors;
    const [stdin, ...outputs] = sendSockets(template.channelFd ?? -1) as [number, ...number[]];
    // A template that does not answer in time is killed, since a signal may have stopped it for good.
    const limitSilence = (): (() => void) => afterActive(LEAST_TOOL_LIMIT, () => template.kill());
    let cancel = limitSilence();
    let forked: ForkedProcess | undefined;
    return new Promise((resolve) => {
      const finish = (status: number): void => {
        template.off('message', onMessage).off('end', onEnd);
        cancel();
        close(stdin);
        if (forked) return forked.end(status);
        for (const fd of outputs) close(fd);
        resolve(undefined);
      };
      const onEnd = (): void => finish(constants.signals.SIGKILL);
      const onMessage = (message: Message): void => {
        if (message.type === 'fork-end') finish(message.status);
        if (message.type !== 'fork-start') return;
        cancel();
        forked = new ForkedProcess(message.pid, outputs).once(
          'killed',
          () => (cancel = limitSilence()),
        );
        resolve(new Child(forked, tree));
      };
      template.on('message', onMessage).once('end', onEnd);
    });
  }

  #ifNewer(code?: CodeIndex): CodeIndex | undefined {
    const { packs = [], resolutions = {} } = code ?? {};
    const size = packs.length + Object.keys(resolutions).length;
    return size === (this.#cacheSize ??= size) ? undefined : code;
  }
}
