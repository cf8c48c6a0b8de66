import path from 'node:path';
import { commonModules } from '../../shared/jest/common-modules';
import { hasChanged } from '../../shared/protocol/disk-state';
import type { Refusal, Stage, TemplateFacts } from '../../shared/protocol/events';
import { refusalAt } from '../../shared/protocol/fork';
import { lastOf } from '../../shared/system/lists';
import type { Prepared } from '../fresh-process';
import { groupNameOf, type Job } from '../job';
import type { Resources } from '../resources';
import type { Slot } from '../slots';
import type { Child } from '../supervise/child';
import { environmentOf, setUpOf } from './choice';
import { type NoFork, startEarlyTemplate } from './early-template';
import { Template } from './template';
import { Transcript } from './transcript';

/** The most set-ups, as of different projects, for which a slot keeps templates. A further set-up evicts one. */
const MOST_SET_UPS = 3;

export interface Fork {
  child: Child;
  transcript?: Transcript;
  keep: (facts: TemplateFacts) => void;
}

interface LoadedTemplate extends TemplateFacts {
  template: Template;
  job: Job;
  transcript?: Transcript;
}

/** An early template and the set-up template forked from it, if any. Only one fork of a template runs at a time. */
interface Chain {
  key: string;
  early: Template;
  setUp?: LoadedTemplate;
}

/** Keeps the templates of one slot. Slots share no template, since the project's code may have read JEST_WORKER_ID. */
export class Templates {
  readonly #resources: Resources;
  #chains: Chain[] = [];
  #late?: LoadedTemplate;

  constructor(slot: Slot, resources: Resources) {
    this.#resources = resources;
    slot.own(() => this.#close());
  }

  /** Returns the reasons why the templates that match a job can no longer be used. */
  findStaleness(job: Job): Refusal[] {
    const { setUp } = this.#chains.find((it) => fits(it.setUp, job)) ?? {};
    const late = fits(this.#late, job) ? this.#late : undefined;
    const ofLate = whyStale(late);
    // A late template has looked at all that its set-up has, so if it is fresh, the set-up template is too.
    const ofSetUp = late && !ofLate ? undefined : whyStale(setUp);
    return [ofLate, ofSetUp].filter((it) => it !== undefined);
  }

  async fork(prepared: Prepared, stops: Stage[]): Promise<Fork | NoFork> {
    const { job } = prepared;
    const late =
      stops.includes('late') && fits(this.#late, job) && (await this.#forkLate(prepared));
    if (late && 'child' in late) return late;
    await this.#endLate();
    const chain = stops.includes('set-up') && this.#chains.find(({ setUp }) => fits(setUp, job));
    const fork = chain && (await this.#forkChain(chain, prepared, stops));
    if (fork && 'child' in fork) return fork;
    const free = await this.#freeChain(prepared);
    return 'reason' in free ? free : this.#forkChain(free, prepared, stops);
  }

  forkNewest(prepared: Prepared, stops: Stage[]): Promise<Fork | NoFork> {
    if (this.#late) return this.#forkLate(prepared);
    return this.#forkChain(lastOf(this.#chains), prepared, stops);
  }

  #close(): Promise<unknown> {
    const templates = this.#chains.flatMap(({ early, setUp }) => [setUp?.template, early]);
    return Promise.all([this.#endLate(), ...templates.map(async (it) => it?.end())]);
  }

  async #forkLate({ message }: Prepared): Promise<Fork | NoFork> {
    const child = await this.#late?.template.fork({ variables: message.identity });
    return child ? { child, keep: () => {} } : { reason: 'the template could not fork' };
  }

  async #forkChain(
    chain: Chain,
    { job, message }: Prepared,
    stops: Stage[],
  ): Promise<Fork | NoFork> {
    this.#chains = [...this.#chains.filter((it) => it !== chain), chain];
    const { setUp } = chain;
    const { forkSafe } = job.parts[0].file.project.settings;
    // The projects are not sent to a set-up template's fork, since it has them already and their module maps are large.
    const load = { job: setUp ? { ...message, projects: {} } : message, stops, forkSafe };
    const child = await (setUp?.template ?? chain.early).fork({
      variables: message.identity,
      load,
    });
    if (!child) return { reason: 'the template could not fork' };
    const transcript = !setUp && stops.includes('set-up') ? new Transcript(child) : undefined;
    const keep = (facts: TemplateFacts): void => {
      const kept = { ...facts, job, transcript, template: new Template(child, this.#resources) };
      if (facts.stage === 'late') this.#late = kept;
      else chain.setUp = kept;
    };
    return { child, transcript: setUp?.transcript, keep };
  }

  /** Finds or starts an early template for a job. Only one of its forks can run, so a set-up template forked from it is ended. */
  async #freeChain(prepared: Prepared): Promise<Chain | NoFork> {
    const { file } = prepared.job.parts[0];
    const warmUp = commonModules({ ...file.project.config, testEnvironment: environmentOf(file) });
    const key = JSON.stringify([prepared.launch, warmUp]);
    this.#chains = this.#chains.filter(({ early }) => early.isAlive);
    const alike = this.#chains.filter((it) => it.key === key);
    const isUseless = ({ setUp }: Chain): boolean =>
      !setUp?.template.isAlive || Boolean(whyStale(setUp));
    const chain = alike.find(isUseless) ?? (alike.length < MOST_SET_UPS ? undefined : alike[0]);
    if (chain) {
      await chain.setUp?.template.end();
      chain.setUp = undefined;
      return chain;
    }
    const early = await startEarlyTemplate(prepared, warmUp, this.#resources);
    if ('reason' in early) return early;
    const started = { key, early };
    this.#chains.push(started);
    return started;
  }

  async #endLate(): Promise<void> {
    const late = this.#late;
    this.#late = undefined;
    await late?.template.end();
  }
}

function whyStale(kept: LoadedTemplate | undefined): Refusal | undefined {
  if (!kept) return undefined;
  const stage = kept.stage === 'late' ? 'late' : 'set-up';
  const refuse = (effect: string): Refusal => ({ ...refusalAt(stage, effect), allowsLater: true });
  if (stage === 'set-up' && kept.transcript?.isWhole === false) return refuse('prints too much');
  const changed = kept.consulted?.find(hasChanged)?.path;
  if (changed === undefined) return undefined;
  return refuse(`reads ${path.relative('', changed) || '.'}, which has changed during the run`);
}

/** Whether a template is in exactly the state that a newly spawned process would reach for the job. */
function fits(kept: LoadedTemplate | undefined, job: Job): boolean {
  if (!kept?.template.isAlive) return false;
  const traitsOf = (it: Job): string => {
    const { file } = it.parts[0];
    const identity = kept.usesIdentity && [it.attempt ?? 1, groupNameOf(it)];
    return JSON.stringify([setUpOf(file), kept.stage === 'late' && file.path, it.trial, identity]);
  };
  return traitsOf(job) === traitsOf(kept.job);
}
