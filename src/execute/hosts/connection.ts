import { EventEmitter, once } from 'node:events';
import type { HostSpec, SshTarget } from '../../shared/options/hosts';
import type { Move } from '../../shared/protocol/move';
import { afterActive } from '../../shared/system/clock';
import { failRun } from '../../shared/system/exit-code';
import { indent, printable } from '../../shared/system/text';
import type { Variables } from '../../shared/system/variables';
import type { Registry } from '../process-tree/registry';
import type { Boundary } from './boundary';
import { checkingPaths, ForbiddenPathError } from './check-paths';
import { compareBuild } from './compare/build';
import type { HostComparison } from './compare/comparison';
import type { FromAgent, JobUpdate, Reply, Setup, ToAgent } from './messages';
import { moveUpdate } from './move-update';
import { isSlotCount } from './slots';
import { hostProgram, sshCall } from './ssh/client';
import type { Copy } from './ssh/copy';
import type { FromProgram, ToProgram } from './ssh/messages';
import { type HostCall, Transport } from './transport';
import { Wire } from './wire';

/** The milliseconds that a host gets to end its processes and exit. */
const EXIT_LIMIT = 3000;

export interface Disconnect {
  /** A whole sentence that says why the connection to a host ended, perhaps with the host's output. */
  what: string;
  isRefusal?: boolean;
  isOwn?: boolean;
}

export interface HostContext {
  registry: Registry;
  boundary: Boundary;
  comparison: HostComparison;
  /** Whether a host's files must be compared with the project's now. A host gets `true` at most once in a run. */
  needsComparing(host: HostSpec): boolean;
  copy?: Copy;
  variables: Variables;
  /** The longest silence, in milliseconds, that is allowed from a host while it starts. */
  limit: number;
}

export class Connection extends EventEmitter<{
  update: [JobUpdate];
  lost: [Disconnect];
  reply: [Reply?];
}> {
  readonly name: string;
  readonly checkPaths: Move;
  loss?: Disconnect;

  readonly #spec: HostSpec;
  readonly #shared: HostContext;
  #transport?: Transport;
  #wire?: Wire<FromAgent, ToAgent>;
  #copyWire?: Wire<FromProgram, ToProgram>;
  #isReady = false;

  constructor(spec: HostSpec, shared: HostContext) {
    super();
    this.setMaxListeners(0);
    this.name = spec.name;
    this.#spec = spec;
    this.#shared = shared;
    this.checkPaths = checkingPaths(shared.boundary, spec.name);
  }

  /** Starts the agent. Resolves with the host's number of slots, or with `undefined` if the host is lost. */
  async open(): Promise<number | undefined> {
    const { ssh, command = '' } = this.#spec;
    const transport = ssh
      ? await this.#prepare(ssh)
      : this.#start({ words: [command], isShell: true });
    if (this.loss) return undefined;
    const wire = (this.#wire = this.#listen<FromAgent, ToAgent>(transport));
    wire.on('message', this.#onMessage);
    const hello = await this.#reply('hello');
    if (!hello || this.loss) return undefined;
    // The silence timeout is off while the agent waits for other hosts to start.
    wire.stopWatching();
    wire.send({ type: 'wait', limit: this.#shared.limit });
    wire.beat(this.#shared.limit);
    return hello.slots;
  }

  async setUp(setup: Omit<Setup, 'host' | 'date'>): Promise<void> {
    const projects = setup.projects.filter(
      ({ config }) =>
        ((config as { isolatedHost?: string }).isolatedHost ?? this.name) === this.name,
    );
    if (projects.length === 0) return this.#lose({ what: '', isOwn: true });
    if (this.loss) return;
    this.#wire?.watch(this.#shared.limit);
    this.#wire?.beat(Math.min(setup.timeout, this.#shared.limit));
    const listed = this.#shared.needsComparing(this.#spec) ? setup.checklist.listed : [];
    const checklist = { ...setup.checklist, listed };
    this.send({
      type: 'setup',
      setup: { ...setup, projects, checklist, host: this.name, date: Date.now() },
    });
    this.#isReady = Boolean(await this.#reply('ready'));
    if (!this.loss) this.#wire?.watch(setup.timeout);
  }

  send(message: ToAgent): void {
    if (!this.loss) this.#wire?.send(message);
  }

  announcePause(): void {
    (this.#wire ?? this.#copyWire)?.announcePause();
  }

  async release(isRunOver: boolean): Promise<void> {
    if (!this.#isReady) return;
    this.send({ type: 'release', isRunOver });
    if (isRunOver) await this.#reply('released');
  }

  stop(signal: NodeJS.Signals): void {
    if (this.#isReady) this.send({ type: 'stop', signal });
    else void this.close();
  }

  async close(): Promise<void> {
    this.#lose({ what: 'The run has ended.', isOwn: true });
    await this.#transport?.ended;
  }

  async #prepare(target: SshTarget): Promise<Transport> {
    const { copy, limit } = this.#shared;
    const { command, source } = hostProgram();
    const transport = this.#start(sshCall(target, command));
    transport.process.stdin.write(source);
    const wire = (this.#copyWire = this.#listen<FromProgram, ToProgram>(transport));
    wire.beat(limit);
    const sent = copy
      ?.sendTo(target, wire, limit)
      .catch(({ message }: Error) => this.#fail(message));
    await Promise.race([sent, once(this, 'lost')]);
    wire.send({ type: 'start' });
    wire.detach();
    return transport;
  }

  #start(call: HostCall): Transport {
    const transport = (this.#transport = new Transport(this.#shared.registry, call));
    void transport.ended.then((failure) => this.#fail(failure ?? 'its command ended'));
    return transport;
  }

  #listen<In, Out>({ process: { stdin, stdout, stderr } }: Transport): Wire<In, Out> {
    const wire = new Wire<In, Out>(stdout, stdin).on('broken', (reason) => this.#fail(reason));
    // Until the agent is ready, output on stderr keeps the host from timing out, since `hostInstall` may be running and printing.
    stderr.on('data', () => this.#isReady || wire.noteLife());
    wire.watch(this.#shared.limit);
    return wire;
  }

  readonly #onMessage = (message: FromAgent): void => {
    try {
      if (!this.loss) this.#take(message);
    } catch (error) {
      if (error instanceof ForbiddenPathError) this.#refuse(error.message);
      else this.#refuse(`it sent a message that makes no sense (${(error as Error).message})`);
    }
  };

  #take(message: FromAgent): void {
    switch (message.type) {
      case 'hello':
        this.#refuse(compareBuild(message.build));
        if (!isSlotCount(message.slots)) throw new Error('a number of slots that is out of range');
        return void this.emit('reply', message);
      case 'ready':
      case 'released':
        return void this.emit('reply', message);
      case 'fact':
        return this.#refuse(this.#shared.comparison.compare(message.fact));
      case 'failure':
        return this.#fail(message.message);
      case 'write':
        return void (message.stream === 'stdout' ? process.stdout : process.stderr).write(
          Buffer.from(message.data, 'base64'),
        );
      case 'exit-code':
        return failRun(message.code);
      default: {
        const update = moveUpdate(message, this.checkPaths);
        if (!update) throw new Error('a type that no agent sends');
        this.emit('update', update);
      }
    }
  }

  async #reply<Type extends Reply['type']>(
    type: Type,
  ): Promise<(Reply & { type: Type }) | undefined> {
    const isWanted = (reply?: Reply): reply is Reply & { type: Type } => reply?.type === type;
    while (!this.loss) {
      const [reply] = (await once(this, 'reply')) as [Reply?];
      if (isWanted(reply)) return reply;
    }
    return undefined;
  }

  #refuse(reason: string | undefined): void {
    if (reason)
      this.#lose({ what: printable(`Host ${this.name} is refused: ${reason}.`), isRefusal: true });
  }

  #fail(reason: string): void {
    const text = this.#transport?.text;
    const what = `Host ${this.name} ${this.#isReady ? 'was lost' : 'could not start'}: ${printable(reason).replace(/\.$/, '')}.`;
    this.#lose({
      what: this.checkPaths.text(text ? `${what}\n${indent(text, 2)}` : what, 'error'),
    });
  }

  /** Closes the connection. A host ends its processes when its input ends, so its command is killed only if it stays. */
  #lose(loss: Disconnect): void {
    if (this.loss) return;
    this.loss = loss;
    const transport = this.#transport;
    (this.#wire ?? this.#copyWire)?.close();
    if (!this.#isReady && !transport?.hasAnswered) transport?.kill();
    void transport?.ended.then(afterActive(EXIT_LIMIT, () => transport.kill()));
    this.emit('lost', loss);
    this.emit('reply');
  }
}
