import { types } from 'node:util';
import type { JestEnvironment } from '@jest/environment';
import { dateNow } from '../../system/unmocked';
import { findCallers, findCulprit, findRequester, isJests, packageOf } from './callers';
import type { Note } from './side-effects';
import { Spies } from './spies';

type Realm = Partial<typeof globalThis> & { Temporal?: { Now: object } };

// eslint-disable-next-line @typescript-eslint/unbound-method -- Each call passes the right `this`.
const { getTime } = Date.prototype;

const DAY = 24 * 60 * 60 * 1000;
const MAKES_PRESENT_DATE = /\bnew\s+Date\b(?!\s*\(\s*[^\s)])|(?<![\w$.])Date\(\)/;

/** Notices a set-up that reads the clock, since stock Jest would give each test file its own time. */
export class ClockWatch {
  readonly #note: Note;
  readonly #isAccepted: (callers: string[]) => boolean;
  readonly #spies = new Spies();
  readonly #start = dateNow();
  #isOver = false;
  /** The module that last installed fake timers set to the real time, which all forks would then share. */
  #faker?: string;

  constructor(note: Note, isAccepted: (callers: string[]) => boolean) {
    this.#note = note;
    this.#isAccepted = isAccepted;
    this.#watch(globalThis);
  }

  onSandbox(sandbox: Realm): void {
    this.#watch(sandbox);
  }

  /** Searches a module's source for `new Date()`, since the spies on `Date` miss a date that is only stored and never used. */
  onModule(file: string, code: string): void {
    if (!packageOf(file) && MAKES_PRESENT_DATE.test(code) && !this.#isAccepted([file]))
      this.#note('may keep the time from `new Date()`', file);
  }

  checkFakeTimers(environment: JestEnvironment): void {
    const fakes = environment.fakeTimersModern as { _fakingTime?: boolean; now(): number } | null;
    if (!fakes?._fakingTime || Math.abs(fakes.now() - dateNow()) >= DAY) return;
    const cause = this.#faker ? '' : ', through fakeTimers.enableGlobally';
    this.#note(`starts fake timers with no fixed \`now\`${cause}`, this.#faker);
  }

  stop(): void {
    this.#spies.remove();
    this.#isOver = true;
  }

  #watch({ Date, Intl, performance, process, Temporal }: Realm): void {
    const spies = this.#spies;
    const onRead = (): void => this.#onRead();
    spies.onCall(Date, 'now', onRead);
    spies.onCall(performance && (Object.getPrototypeOf(performance) as object), 'now', onRead);
    spies.onCall(process?.hrtime, 'bigint', onRead);
    for (const name of ['hrtime', 'uptime']) spies.onCall(process, name, onRead);
    // Without a date, `format` and `formatToParts` use the present time.
    spies.onGet(Intl?.DateTimeFormat.prototype, 'format', onRead);
    spies.onCall(Intl?.DateTimeFormat.prototype, 'formatToParts', onRead);
    for (const name of Object.getOwnPropertyNames(Temporal?.Now ?? {}))
      spies.onCall(Temporal?.Now, name, onRead);
    // Replacing `Date` would break `date.constructor === Date`, so a read of the clock is detected by spying on dates' methods.
    for (const name of Object.getOwnPropertyNames(Date?.prototype ?? {})) {
      if (name === 'constructor') continue;
      spies.onCall(Date?.prototype, name, (_args, date) => {
        if (!this.#isOver && types.isDate(date) && this.#isPresent(getTime.call(date))) onRead();
      });
    }
  }

  #onRead(): void {
    if (this.#isOver) return;
    const callers = findCallers();
    // Frames of jest-mock are skipped, so that a clock read through `jest.spyOn` is blamed on the spy's caller.
    const reader = callers.find((it) => packageOf(it) !== 'jest-mock');
    if (reader && packageOf(reader) === '@jest/fake-timers') this.#faker = findRequester();
    if (!reader || isJests(reader) || packageOf(reader) === 'jsdom') return;
    if (!this.#isAccepted(callers)) this.#note('reads the clock', findCulprit(callers));
  }

  #isPresent(time: number): boolean {
    return time >= this.#start && time <= dateNow();
  }
}
