import type { Step } from '../../shared/protocol/events';
import { isOneOf, itemAt } from '../../shared/system/lists';
import { relativePath } from '../../shared/system/paths';
import { bisect, type Experiments, type Finding } from './bisect';
import type { Entry } from './catalog';
import type { Result, Trial, Trials, Variation } from './trials';

export type Source =
  | { kind: 'test' }
  | { kind: 'top-level'; file: string }
  | { kind: 'hook'; hook?: Step['kind']; place?: string };

export interface Conclusion extends Finding<Entry> {
  victim: Entry;
  sources: Source[];
  /** Describes the shared state that the culprits have changed by the time the victim starts. */
  leaked: string[];
  setAside: Entry[];
  runs: number;
}

export class Search implements Experiments<Entry> {
  readonly #victim: Entry;
  readonly #trials: Trials;
  readonly #setAside = new Set<Entry>();
  #alone?: Trial;
  #together?: Trial;

  constructor(victim: Entry, trials: Trials) {
    this.#victim = victim;
    this.#trials = trials;
  }

  async conclude(orders: Entry[][]): Promise<Conclusion> {
    const before = this.#trials.count;
    const finding = await bisect(orders, this);
    const changes = finding.culprits.length > 0 ? this.#together?.stateChanges : undefined;
    const leaked = (changes ?? []).filter((it) => !this.#alone?.stateChanges.includes(it));
    const sources = [];
    for (const place of finding.culprits.keys()) {
      this.report('Looking at its hooks', finding.culprits.length - place);
      sources.push(await this.#findSource(finding, place));
    }
    const setAside = [...this.#setAside];
    const runs = this.#trials.count - before;
    return { ...finding, victim: this.#victim, sources, leaked, setAside, runs };
  }

  async failsAfter(tests: readonly Entry[]): Promise<boolean> {
    const trial = await this.#runAhead(tests, (ahead) => [...ahead, this.#victim]);
    const fails = trial.results.at(-1) !== 'passed';
    // Only the latest trial with culprits and the latest without are kept, since those confirm the search's result.
    if (tests.length === 0) this.#alone = trial;
    else this.#together = trial;
    return fails;
  }

  async untilChange(tests: readonly Entry[], fails: boolean): Promise<Entry[] | undefined> {
    const { results } = await this.#runAhead(tests, (ahead) =>
      ahead.flatMap((it) => [it, this.#victim]),
    );
    const isChanged = (result: Result, place: number): boolean =>
      place % 2 === 1 && result !== 'unreached' && (result !== 'passed') !== fails;
    const place = results.findIndex(isChanged);
    return place === -1 ? undefined : this.#usable(tests).slice(0, (place + 1) / 2);
  }

  report(activity: string, left: number): void {
    this.#trials.progress.show(activity, left);
  }

  /**
   * Runs tests and then the victim.
   * A test that crashes the process is left out, since the crash would hide other tests' pollution.
   */
  async #runAhead(tests: readonly Entry[], arrange: (ahead: Entry[]) => Entry[]): Promise<Trial> {
    for (;;) {
      const ahead = this.#usable(tests);
      const order = ahead.length > 0 ? arrange(ahead) : [this.#victim];
      const trial = await this.#trials.run(order, new Map([[order.length - 1, { probe: true }]]));
      const killer = order[trial.diedAt ?? -1];
      const hasResult = isOneOf(trial.results.at(-1), 'passed', 'failed');
      if (!killer || killer === this.#victim || hasResult) return trial;
      this.#setAside.add(killer);
      // If the process died in `beforeAll` or while loading a file, later trials leave out all the affected tests.
      for (const [place, entry] of order.entries()) {
        if (trial.results[place] === 'died' && entry !== this.#victim) this.#setAside.add(entry);
      }
    }
  }

  #usable(tests: readonly Entry[]): Entry[] {
    return tests.filter((entry) => !this.#setAside.has(entry));
  }

  /** Takes away a culprit's body and then its hooks, to see which of them the victim's result depends on. */
  async #findSource({ culprits, verdict }: Finding<Entry>, place: number): Promise<Source> {
    const { file } = itemAt(culprits, place);
    const tryWith = async (variation: Variation): Promise<Trial | undefined> => {
      const trial = await this.#trials.run(
        [...culprits, this.#victim],
        new Map([[place, variation]]),
      );
      const fails = trial.results.at(-1) !== 'passed';
      return fails === (verdict === 'polluted') ? trial : undefined;
    };
    const emptyBody = await tryWith({ emptyBody: true });
    if (!emptyBody) return { kind: 'test' };
    // Top-level code is suspected only outside the victim's file, since every trial loads that file.
    if (file !== this.#victim.file && (await tryWith({ loadOnly: true }))) {
      return { kind: 'top-level', file: file.name };
    }

    const steps = emptyBody.hooks.filter((it) => it.file === file && it.step.tests.includes(place));
    // The culprit's hooks are disabled one at a time. Those that the victim shares are tried last, since the victim may need them.
    const isShared = ({ hook, kind }: Step): boolean =>
      isOneOf(kind, 'beforeAll', 'beforeEach') &&
      file === this.#victim.file &&
      Boolean(this.#alone?.hooks.some((it) => it.step.hook === hook));
    const suspects = steps.map(({ step }) => step).sort((a, b) => +isShared(a) - +isShared(b));
    for (const step of suspects) {
      const isLast = step === suspects.at(-1);
      if (!isLast && (await tryWith({ emptyBody: true, withoutHook: step.hook }))) continue;
      const site = step.site && this.#trials.context.executors.toSource(step.site);
      const where = site && `${relativePath(file.project.config.rootDir, site.file)}:${site.line}`;
      return { kind: 'hook', hook: step.kind, place: where };
    }
    return { kind: 'hook' };
  }
}
