import { watchAddons } from '../../child/process/addons';
import { channel } from '../../child/process/channel';
import type { FastChild } from '../../fast';
import type { Link, Message } from '../../protocol/events';
import { applyVariables } from '../../system/variables';
import type { Birth } from '../messages';
import { exitAtOnce, prepareForAddon } from './exit';
import { settleHeap } from './heap';
import { LoadWatch } from './load-watch';
import { replaceRandom } from './random';
import { serveForks } from './serve';
import { prepareSplit } from './split';
import { watchThreads } from './traces';

type Sandbox = typeof globalThis;

const realEnv = process.env;

/** Takes a process from early template to fork, and perhaps on to late template and fork again. */
export class Lineage {
  /** The channel, with a stop ahead of the first file's question of which tests to run. */
  readonly link: Link = {
    emit: (event) => (this.#watch?.onMessage(event), channel.emit(event)),
    ask: (question) => {
      if (question.type !== 'leaving') this.#beforeAsking(question);
      return channel.ask(question);
    },
  };

  readonly #hasNewThread = watchThreads();
  #fast?: FastChild;
  #watch?: LoadWatch;
  #sandbox?: WeakRef<Sandbox>;
  #hasSelected = false;

  constructor() {
    replaceRandom(Math, this.#onDraw);
    watchAddons(() => this.#beforeAddon());
  }

  readonly onSandbox = (sandbox: Sandbox): void => {
    if (sandbox.Math && sandbox.Math !== Math) replaceRandom(sandbox.Math, this.#onDraw);
    this.#sandbox = new WeakRef(sandbox);
    this.#watch?.onSandbox(sandbox);
  };

  /** Returns in each fork, with its job. */
  serveEarly(fast?: FastChild): NonNullable<Birth['early']>['job'] {
    if (this.#hasNewThread()) throw new Error('loading Jest has started a thread');
    this.#fast = fast;
    const { job, boot, mayStop } = this.#serve(prepareSplit()).early as NonNullable<Birth['early']>;
    if (boot) fast?.catchUp(boot);
    if (mayStop) this.#watch = new LoadWatch();
    return job;
  }

  readonly #onDraw = (): void => this.#watch?.onDraw();

  #beforeAsking(question: Message): void {
    const watch = this.#watch;
    watch?.onMessage(question);
    if (question.type !== 'select') return;
    this.#watch = undefined;
    const reason = watch?.finish();
    if (reason) channel.emit({ type: 'no-template', reason });
    else if (watch) this.#serveLate(watch.readsAttempt);
    this.#hasSelected = true;
  }

  #serveLate(readsAttempt: boolean): void {
    const split = prepareSplit();
    channel.ask({ type: 'flush' });
    this.#serve(split, readsAttempt);
    channel.emit({ type: 'file-start' });
  }

  #serve(split: () => void, readsAttempt?: boolean): Birth {
    settleHeap();
    channel.emit({ type: 'template', readsAttempt });
    const birth = serveForks(split, () => this.#fast?.leaveSharing());
    const { pid, ppid, tag } = birth;
    const own = this.#sandbox?.deref()?.process;
    for (const it of own ? [process, own] : [process]) {
      Reflect.defineProperty(it, 'pid', { value: pid });
      Reflect.defineProperty(it, 'ppid', { value: ppid });
    }
    // What the file has made of the other variables stands.
    const { JEST_ISOLATED_ATTEMPT = null } = birth.variables;
    const variables = {
      ...(birth.early ? birth.variables : readsAttempt ? {} : { JEST_ISOLATED_ATTEMPT }),
      JEST_ISOLATED_OWNER: `${realEnv.JEST_ISOLATED_OWNER ?? ''}${tag}`,
    };
    for (const env of own ? [realEnv, own.env] : [realEnv]) applyVariables(env, variables);
    return birth;
  }

  /** Once a test may have run, the job cannot start again elsewhere. */
  #beforeAddon(): void {
    if (this.#hasSelected) return prepareForAddon();
    channel.emit({ type: 'no-template', reason: 'loads a native addon', needsSpawn: true });
    exitAtOnce(0);
  }
}
