import type { EnvironmentContext } from '@jest/environment';
import { FileSwitch } from '../../child/jest/file-switch';
import type { CircusParts, LoadWatcher } from '../../child/jest/load';
import { watchAddons } from '../../child/process/addons';
import { channel } from '../../child/process/channel';
import type { FastChild } from '../../fast';
import type { Link, Message, Refusal, TemplateFacts } from '../../protocol/events';
import type { JobFile, JobMessage, ProjectSetup } from '../../protocol/job';
import { applyVariables, type Variables } from '../../system/variables';
import type { ForkRequest, LoadRequest } from '../messages';
import { acceptorOf, nameOf } from './callers';
import { prepareFork } from './fork-call';
import { settleHeap } from './heap';
import { LoadWatch } from './load-watch';
import { trackProcessModules } from './process-module';
import { replaceRandom } from './random';
import { exitAtOnce, serveForks } from './serve';
import { SetUpWatch } from './set-up-watch';
import { watchThreads } from './thread-count';

type Sandbox = typeof globalThis;

const realEnv = process.env;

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
    onModule: (file, code) => {
      for (const watch of [this.#loadWatch, this.#setUpWatch]) watch?.onModule(file, code);
    },
    onCircus: (parts) => this.#onCircus(parts),
    onResult: (result) => this.#fileSwitch?.correct(result),
  };

  readonly #hasNewThread = watchThreads();
  readonly #updateProcessModules = trackProcessModules();
  #fast?: FastChild;
  #stops: LoadRequest['stops'] = [];
  #loadWatch?: LoadWatch;
  #setUpWatch?: SetUpWatch;
  #context?: EnvironmentContext;
  #fileSwitch?: FileSwitch;
  #sandbox?: WeakRef<Sandbox>;
  #hasJob = false;
  #hasSelected = false;

  constructor() {
    replaceRandom(Math, this.#onDraw);
    watchAddons((name) => this.#beforeAddon(name));
  }

  serveEarly(fast?: FastChild): JobMessage {
    if (this.#hasNewThread()) throw new Error('loading Jest has started a thread');
    this.#fast = fast;
    const { job, stops, forkSafe } = this.#serve({ stage: 'early' }).load as LoadRequest;
    this.#hasJob = true;
    const file = job.files[0] as JobFile;
    const { cacheDirectory } = (job.projects[file.project] as ProjectSetup).config;
    const isAccepted = acceptorOf(forkSafe);
    if (stops.length > 0) this.#loadWatch = new LoadWatch(isAccepted);
    if (stops.includes('set-up'))
      this.#setUpWatch = new SetUpWatch(file, cacheDirectory, isAccepted);
    return job;
  }

  readonly #onDraw = (): void => this.#loadWatch?.onDraw('draws a random number');

  #onSandbox(sandbox: Sandbox): void {
    if (sandbox.Math && sandbox.Math !== Math) replaceRandom(sandbox.Math, this.#onDraw);
    this.#sandbox = new WeakRef(sandbox);
    this.#loadWatch?.onSandbox(sandbox);
    this.#setUpWatch?.onSandbox(sandbox);
  }

  #onCircus(parts: CircusParts): void {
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
    this.#fast?.closeFiles();
    const ofFiles = watch.finish(parts);
    const ofForks = loadWatch.pause();
    this.#setUpWatch = undefined;
    const reason = ofForks ?? ofFiles;
    if (reason) {
      refuse({
        stage: 'set-up',
        scope: 'set-up',
        reason: `its set-up ${reason}`,
        allowsLater: !ofForks,
      });
    } else {
      const { usesIdentity } = loadWatch;
      const request = this.#serve({
        stage: 'set-up',
        usesIdentity,
        consulted: [...watch.consulted],
      });
      const { files, identity } = (request.load as LoadRequest).job;
      const obstacle = fileSwitch.switchTo(files as [JobFile]);
      if (obstacle) giveUp({ stage: 'set-up', scope: 'file', reason: obstacle, allowsLater: true });
      parts.load.job.identity = identity;
      channel.emit({ type: 'file-start' });
    }
    if (!ofForks && this.#stops.includes('late')) loadWatch.resume();
    else this.#stopWatching();
  }

  #afterLoad(): void {
    const watch = this.#loadWatch;
    const reason = watch?.pause();
    this.#stopWatching();
    if (!watch || !this.#stops.includes('late')) return;
    if (reason)
      return refuse({ stage: 'late', scope: 'file', reason: `loading its file ${reason}` });
    this.#serve({ stage: 'late', usesIdentity: watch.usesIdentity });
    channel.emit({ type: 'file-start' });
  }

  #stopWatching(): void {
    this.#setUpWatch?.stop();
    this.#loadWatch?.stop();
    this.#setUpWatch = this.#loadWatch = this.#context = undefined;
  }

  /** Makes this process a template. The call returns only in a fork, once for each. */
  #serve(facts: TemplateFacts): ForkRequest {
    const fork = prepareFork();
    if (facts.stage !== 'early') channel.ask({ type: 'flush' });
    settleHeap();
    channel.emit({ type: 'template', ...facts });
    const request = serveForks(fork, () => this.#fast?.leaveSharing());
    const { pid, ppid, tag, load } = request;
    this.#stops = load?.stops ?? [];
    if (load?.boot) this.#fast?.catchUp(load.boot);
    const own = this.#sandbox?.deref()?.process;
    for (const it of own ? [process, own] : [process]) {
      Reflect.defineProperty(it, 'pid', { value: pid });
      Reflect.defineProperty(it, 'ppid', { value: ppid });
    }
    this.#updateProcessModules(request);
    // A fork is given its JEST_ISOLATED_GROUP and JEST_ISOLATED_ATTEMPT,
    // unless its template has read them and so has the same ones.
    const { JEST_ISOLATED_ATTEMPT = null, JEST_ISOLATED_GROUP = null } = request.variables;
    const unused: Variables = facts.usesIdentity
      ? {}
      : { JEST_ISOLATED_ATTEMPT, JEST_ISOLATED_GROUP };
    const variables = {
      ...(facts.stage === 'early' ? request.variables : unused),
      JEST_ISOLATED_OWNER: `${realEnv.JEST_ISOLATED_OWNER ?? ''}${tag}`,
    };
    for (const env of own ? [realEnv, own.env] : [realEnv]) applyVariables(env, variables);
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

function refuse(refusal: Refusal): void {
  channel.emit({ type: 'no-template', ...refusal });
}

function giveUp(refusal: Refusal): never {
  refuse({ ...refusal, givesUp: true });
  return exitAtOnce(0);
}
