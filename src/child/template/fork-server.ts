import { isProxy } from 'node:util/types';
import type { Context } from 'node:vm';
import type { EnvironmentContext, JestEnvironment } from '@jest/environment';
import type { CodeCache } from '../../shared/code-cache/code-cache';
import type { Link, Message, Refusal, TemplateFacts } from '../../shared/protocol/events';
import { type ForkRequest, type LoadRequest, refusalAt } from '../../shared/protocol/fork';
import type { JobFile, JobMessage } from '../../shared/protocol/job';
import { isLoaderKnown } from '../../shared/system/internals';
import { applyVariables } from '../../shared/system/variables';
import type { CircusParts, LoadWatcher } from '../load/load';
import { watchAddons } from '../process/addons';
import { channel } from '../process/channel';
import { nameOf } from './callers';
import { FileSwitch } from './file-switch';
import { settleHeap } from './flags';
import { prepareFork } from './fork-call';
import { LoadWatch } from './load-watch';
import { watchThreads } from './nodes-threads';
import { trackProcessModules } from './process-module';
import { replaceRandom } from './random';
import { realmOf, watchContexts } from './realms';
import { exitAtOnce, serveForks } from './serve';
import { SetUpWatch } from './set-up-watch';
import { moveTimeOrigin, pauseUptime } from './uptime';

type Sandbox = typeof globalThis;

const realEnv = process.env;
const ROOT = process.cwd();

/**
 * Serves the forks of a template, and follows a process through its stages. A fork of an early template
 * may become a set-up template, and a fork of either may become a late template.
 */
export class ForkServer {
  /** Wraps the channel, so that the process can become a late template just before it asks which tests to run. */
  readonly link: Link = {
    emit: (event) => (this.#onMessage(event), channel.emit(event)),
    ask: (question) => {
      if (question.type !== 'before-exit') this.#onMessage(question);
      return channel.ask(question);
    },
  };

  readonly watcher: LoadWatcher = {
    onContext: (context) => this.#setUpWatch?.onContext((this.#context = context)) ?? context,
    onSandbox: (sandbox) => this.#onSandbox(sandbox),
    onVariable: (name) => this.#loadWatch?.onVariable(name),
    onModule: (file, code) => this.#loadWatch?.onModule(file, code),
    onCircus: (parts) => this.#onCircus(parts),
    onResult: (result) => this.#fileSwitch?.correct(result),
  };

  readonly #hasNewThread = watchThreads();
  readonly #updateProcessModules = trackProcessModules();
  #cache?: CodeCache;
  #stops: LoadRequest['stops'] = [];
  #loadWatch?: LoadWatch;
  #setUpWatch?: SetUpWatch;
  #context?: EnvironmentContext;
  #environment?: JestEnvironment;
  #fileSwitch?: FileSwitch;
  #sandbox?: WeakRef<Sandbox>;
  #hasJob = false;
  #hasSelected = false;

  constructor() {
    replaceRandom(globalThis, this.#onDraw);
    moveTimeOrigin(performance);
    watchContexts((context) => this.#onVmContext(context));
    watchAddons((name) => this.#beforeAddon(name));
  }

  serveEarly(cache?: CodeCache): JobMessage {
    if (this.#hasNewThread()) throw new Error('loading Jest has started a thread');
    this.#cache = cache;
    const request = this.#serve({ stage: 'early' }).load as LoadRequest;
    this.#hasJob = true;
    enterRoot();
    if (!isLoaderKnown())
      giveUp({ stage: 'early', scope: 'set-up', reason: "Node's loader has changed" });
    if (request.stops.includes('set-up')) this.#setUpWatch = new SetUpWatch();
    if (request.stops.length > 0)
      this.#loadWatch = new LoadWatch(request, (reason) =>
        giveUp(refusalAt(this.#setUpWatch ? 'set-up' : 'late', reason)),
      );
    return request.job;
  }

  readonly #onDraw = (): void => this.#loadWatch?.onDraw();

  #onVmContext(context: Context): void {
    // Other code could notice a look at the globals of a context that is a proxy or has these globals of its own.
    const isPlain = !isProxy(context) && !('Math' in context) && !('Function' in context);
    const realm = this.#loadWatch?.onContext(context) ?? (isPlain && realmOf(context));
    if (realm) replaceRandom(realm, this.#onDraw);
  }

  #onSandbox(sandbox: Sandbox): void {
    replaceRandom(sandbox, this.#onDraw);
    this.#sandbox = new WeakRef(sandbox);
    if (this.#loadWatch) moveTimeOrigin(sandbox.performance);
    this.#loadWatch?.onSandbox(sandbox);
  }

  #onCircus(parts: CircusParts): void {
    if (this.#loadWatch) this.#environment = parts.environment;
    const watch = this.#setUpWatch;
    if (!watch || !this.#context) return;
    const afterSetUp = (): void => this.#afterSetUp(parts, watch, fileSwitch);
    const fileSwitch = new FileSwitch(parts, this.#context, afterSetUp);
    this.#fileSwitch = fileSwitch;
    watch.onCircus(parts);
  }

  #onMessage(message: Message): void {
    if (message.type === 'file-end' || message.type === 'file-error') {
      this.#stopWatching();
      this.#fileSwitch = undefined;
    }
    this.#loadWatch?.onMessage(message);
    if (message.type !== 'select') return;
    this.#afterLoad();
    this.#hasSelected = true;
  }

  #afterSetUp(parts: CircusParts, watch: SetUpWatch, fileSwitch: FileSwitch): void {
    const loadWatch = this.#loadWatch as LoadWatch;
    this.#cache?.closeFiles();
    const ofFiles = watch.finish(parts);
    const ofForks = loadWatch.pause(parts.environment);
    this.#setUpWatch = undefined;
    const reason = ofForks ?? ofFiles;
    if (reason) {
      refuse({ ...refusalAt('set-up', reason), allowsLater: !ofForks });
    } else {
      const request = this.#serveLoad('set-up', loadWatch);
      const { files, identity } = (request.load as LoadRequest).job;
      const obstacle = fileSwitch.switchTo(files as [JobFile]);
      if (obstacle) giveUp({ stage: 'set-up', scope: 'file', reason: obstacle, allowsLater: true });
      parts.job.identity = identity;
      channel.emit({ type: 'file-start' });
    }
    if (!ofForks && this.#stops.includes('late')) loadWatch.resume();
    else this.#stopWatching();
  }

  #afterLoad(): void {
    const watch = this.#loadWatch;
    this.#cache?.closeFiles();
    const reason = watch?.pause(this.#environment);
    this.#stopWatching();
    if (!watch || !this.#stops.includes('late')) return;
    if (reason) return refuse(refusalAt('late', reason));
    this.#serveLoad('late', watch);
    channel.emit({ type: 'file-start' });
  }

  #stopWatching(): void {
    this.#setUpWatch?.stop();
    this.#loadWatch?.stop();
    this.#setUpWatch = this.#loadWatch = this.#context = this.#environment = undefined;
  }

  /** Makes this process a template that has loaded the project's code. The call returns only in a fork that may use that load. */
  #serveLoad(
    stage: 'set-up' | 'late',
    { usesIdentity, disk, resolutions }: LoadWatch,
  ): ForkRequest {
    const request = this.#serve({ stage, usesIdentity, consulted: disk.consulted });
    const changed = resolutions.findChanged();
    if (changed === undefined) return request;
    const reason = `looks for the module '${changed}', which has changed during the run`;
    return giveUp({ ...refusalAt(stage, reason), allowsLater: true });
  }

  /** Makes this process a template. The call returns only in a fork, once for each. */
  #serve(facts: TemplateFacts): ForkRequest {
    const fork = prepareFork();
    if (facts.stage !== 'early') channel.ask({ type: 'flush' });
    settleHeap();
    channel.emit({ type: 'template', ...facts });
    const resumeUptime = pauseUptime();
    const request = serveForks(fork, () => this.#cache?.leaveSharing());
    resumeUptime();
    const { pid, ppid, tag, load } = request;
    this.#stops = load?.stops ?? [];
    if (load?.code && this.#cache) this.#cache.index = load.code;
    const own = this.#sandbox?.deref()?.process;
    for (const it of own ? [process, own] : [process]) {
      Reflect.defineProperty(it, 'pid', { value: pid });
      Reflect.defineProperty(it, 'ppid', { value: ppid });
    }
    this.#updateProcessModules(request);
    if (facts.stage === 'early') {
      const JEST_ISOLATED_OWNER = `${realEnv.JEST_ISOLATED_OWNER ?? ''}${tag}`;
      applyVariables(realEnv, { ...request.variables, JEST_ISOLATED_OWNER });
    } else if (!facts.usesIdentity) {
      // A fork gets only these two variables, which its template has not read. The sandbox's `process.env` follows the real one.
      const { JEST_ISOLATED_ATTEMPT = null, JEST_ISOLATED_GROUP = null } = request.variables;
      applyVariables(realEnv, { JEST_ISOLATED_ATTEMPT, JEST_ISOLATED_GROUP });
    }
    return request;
  }

  /**
   * Abandons the job when an addon is about to load, since no template can hold an addon's state and threads.
   * If a test may have run already, the fork keeps the job, and ends as any Node process does.
   */
  #beforeAddon(name: string): void {
    if (this.#hasSelected) return;
    const addon = name.startsWith('node:') ? name : `the addon ${nameOf(name)}`;
    const scope = this.#setUpWatch ? 'set-up' : 'file';
    giveUp({
      stage: 'early',
      scope,
      reason: `its ${this.#hasJob ? scope : 'environment'} loads ${addon}`,
    });
  }
}

/** Enters the working directory by its path, as a spawned process does, since a test may have replaced that folder. */
function enterRoot(): void {
  try {
    process.chdir(ROOT);
  } catch {
    giveUp({ stage: 'early', scope: 'file', reason: 'its working directory is gone' });
  }
}

function refuse(refusal: Refusal): void {
  channel.emit({ type: 'no-template', ...refusal });
}

function giveUp(refusal: Refusal): never {
  refuse({ ...refusal, givesUp: true });
  return exitAtOnce(0);
}
