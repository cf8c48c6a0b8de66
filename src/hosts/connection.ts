import { EventEmitter, once } from 'node:events';
import type { Registry } from '../family/registry';
import type { HostSpec } from '../options/hosts';
import { afterActive } from '../system/clock';
import { indent } from '../system/text';
import { compareBuild } from './build';
import type { FromAgent, JobNews, Setup, ToAgent } from './messages';
import type { Originals } from './originals';
import type { Copy, RunTool } from './ssh';
import { Tool } from './tools';
import { Wire } from './wire';

/** Milliseconds for an agent to end its processes and leave. */
const GOODBYE = 3000;

export interface Loss {
  /** A whole sentence, and perhaps the host's own words. */
  what: string;
  isRefusal?: boolean;
  /** The run has closed the link. */
  isOwn?: boolean;
}

/** The link to one host's agent, from the copy to the end. */
export class Connection extends EventEmitter<{
  news: [JobNews];
  lost: [Loss];
  reply: [FromAgent];
}> {
  readonly name: string;
  loss?: Loss;

  readonly #spec: HostSpec;
  readonly #registry: Registry;
  readonly #originals: Originals;
  #tool?: Tool;
  #wire?: Wire<FromAgent, ToAgent>;
  #isReady = false;

  constructor(spec: HostSpec, registry: Registry, originals: Originals) {
    super();
    this.setMaxListeners(0);
    this.name = spec.name;
    this.#spec = spec;
    this.#registry = registry;
    this.#originals = originals;
  }

  /** Starts the agent, and gives its slots, or nothing if it is lost. `limit` bounds each silent step. */
  async open(copy: Copy, limit: number): Promise<number | undefined> {
    const { ssh, command = '' } = this.#spec;
    const run: RunTool = (words, input, options) =>
      this.#runToEnd(new Tool(this.#registry, words, options), input, limit);
    const words = ssh
      ? await copy.sendTo(ssh, run).catch((error: Error) => this.#fail(error.message))
      : [command];
    if (this.loss || !words) return undefined;
    const tool = (this.#tool = new Tool(this.#registry, words, { shell: !ssh }));
    const { stdin, stdout, stderr } = tool.process;
    const wire = (this.#wire = new Wire(stdout, stdin));
    const keepBanner = (chunk: Buffer): void =>
      tool.addText(chunk.toString().split('\x1e')[0] ?? '');
    stdout.on('data', keepBanner);
    stderr.on('data', () => this.#isReady || wire.noteLife());
    wire.on('message', this.#onMessage).on('broken', (reason) => this.#fail(reason));
    wire.watch(limit, false);
    void tool.ended.then((failure) => this.#fail(failure ?? 'its command ended'));
    const hello = await this.#reply('hello');
    stdout.off('data', keepBanner);
    // It has nothing more to say while other hosts start.
    wire.stopWatching();
    const difference = hello && compareBuild(hello.build);
    if (difference) this.#refuse(difference);
    return this.loss ? undefined : hello?.slots;
  }

  async setUp(setup: Omit<Setup, 'host' | 'date'>, limit: number): Promise<void> {
    const projects = setup.projects.filter(
      ({ config }) =>
        ((config as { isolatedHost?: string }).isolatedHost ?? this.name) === this.name,
    );
    if (projects.length === 0) return this.#lose({ what: '', isOwn: true });
    if (this.loss) return;
    this.#wire?.watch(limit, false);
    this.send({ type: 'setup', setup: { ...setup, projects, host: this.name, date: Date.now() } });
    this.#isReady = Boolean(await this.#reply('ready'));
    if (this.#isReady) this.#wire?.watch(setup.timeout, true);
  }

  send(message: ToAgent): void {
    if (!this.loss) this.#wire?.send(message);
  }

  announcePause(): void {
    this.#wire?.announcePause();
  }

  async release(isRunOver: boolean): Promise<void> {
    if (!this.#isReady) return;
    this.send({ type: 'release', isRunOver });
    const exitCode = isRunOver && (await this.#reply('released'))?.exitCode;
    if (exitCode) process.exitCode = exitCode;
  }

  /** For a signal to the run. */
  stop(signal: NodeJS.Signals): void {
    if (this.#isReady) this.send({ type: 'stop', signal });
    else void this.close();
  }

  async close(): Promise<void> {
    this.#lose({ what: 'The run has ended.', isOwn: true });
    await this.#tool?.ended;
  }

  readonly #onMessage = (message: FromAgent): void => {
    if (this.loss) return;
    if (message.type === 'loaded') {
      const difference = this.#originals.compare(message);
      if (difference) this.#refuse(difference);
    } else if (message.type === 'failure') this.#fail(message.message);
    else if (message.type === 'write')
      process[message.stream].write(Buffer.from(message.data, 'base64'));
    else if ('id' in message) this.emit('news', message);
    else this.emit('reply', message);
  };

  async #reply<Type extends FromAgent['type']>(
    type: Type,
  ): Promise<(FromAgent & { type: Type }) | undefined> {
    while (!this.loss) {
      const [reply] = (await once(this, 'reply')) as [FromAgent];
      if (reply.type === type) return reply as FromAgent & { type: Type };
    }
    return undefined;
  }

  async #runToEnd(tool: Tool, input: string, limit: number): Promise<string> {
    this.#tool = tool;
    let output = '';
    tool.process.stdout.on('data', (chunk: Buffer) => (output += chunk.toString()));
    tool.process.stdin.end(input);
    const cancel = afterActive(limit, () =>
      this.#fail(`the copy took more than ${limit / 1000} s, which is the stallTimeout setting`),
    );
    const failure = await tool.ended;
    cancel();
    if (failure ?? this.loss) throw new Error(failure);
    return output;
  }

  #refuse(difference: string): void {
    this.#lose({ what: `Host ${this.name} is refused: ${difference}.`, isRefusal: true });
  }

  #fail(reason: string): undefined {
    const text = this.#tool?.text;
    const what = `Host ${this.name} ${this.#isReady ? 'was lost' : 'could not start'}: ${reason.replace(/\.$/, '')}.`;
    this.#lose({ what: text ? `${what}\n${indent(text, 2)}` : what });
    return undefined;
  }

  /** An agent ends all its processes when its input does, so it is killed only if it stays. */
  #lose(loss: Loss): void {
    if (this.loss) return;
    this.loss = loss;
    const tool = this.#tool;
    this.#wire?.close();
    if (!this.#isReady) tool?.kill();
    void tool?.ended.then(afterActive(GOODBYE, () => tool.kill()));
    this.emit('lost', loss);
    this.emit('reply', { type: 'failure', message: loss.what });
  }
}
