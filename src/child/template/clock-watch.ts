import buffer from 'node:buffer';
import type { JestEnvironment } from '@jest/environment';
import { fieldsOf, PATHS } from '../../shared/jest/internals';
import { packageOf } from '../../shared/system/paths';
import { dateNow } from '../../shared/system/unmocked';
import { captureFrames } from '../process/frames';
import { findRequester } from './callers';
import type { Realm } from './realms';
import type { Findings } from './spies';

const DAY = 24 * 60 * 60 * 1000;
const READS_CLOCK = 'reads the clock';
/** Matches the members of `performance` that tell no time. */
const TIMELESS = /^(constructor$|clear|getEntries|setResource|onresource)/;

/** Notices a load that reads the clock, since each spawned process would get its own time. */
export class ClockWatch {
  readonly #findings: Findings;
  readonly #watched = new WeakSet<object>();
  /** The module that last had Jest's fake timers read the real time. */
  #faker?: string;

  constructor(findings: Findings) {
    const { spies } = findings;
    this.#findings = findings;
    // Each sandbox copies these functions with `process`.
    spies.onCall(process.hrtime, 'bigint', this.#onRead);
    for (const name of ['hrtime', 'uptime']) spies.onCall(process, name, this.#onRead);
    // A new `File` takes the time through Node's own copy of `Date.now`.
    for (const owner of [globalThis, buffer]) spies.onCall(owner, 'File', this.#onRead);
    this.#watchPerformance(globalThis);
  }

  watchRealm(realm: Realm): void {
    const { Date, Intl, Temporal } = realm;
    if (!Date || this.#watched.has(Date.prototype)) return;
    this.#watched.add(Date.prototype);
    const { spies } = this.#findings;
    spies.onCall(Date, 'now', this.#onRead);
    spies.onCall(realm, 'Date', (args, isNew) => {
      if (!isNew || args.length === 0) this.#onRead();
    });
    // Without a date, `format` and `formatToParts` use the present time.
    spies.onGet(Intl?.DateTimeFormat.prototype, 'format', this.#onRead);
    spies.onCall(Intl?.DateTimeFormat.prototype, 'formatToParts', this.#onRead);
    for (const name of Object.getOwnPropertyNames(Temporal?.Now ?? {}))
      spies.onCall(Temporal?.Now, name, this.#onRead);
  }

  /** Watches a sandbox once its environment has been made. Making it has the legacy fake timers read the clock. */
  onSandbox(sandbox: Realm): void {
    this.#faker = undefined;
    this.#watchPerformance(sandbox);
  }

  checkFakeTimers(environment: JestEnvironment): void {
    const fakes = environment.fakeTimersModern;
    const fields = fieldsOf('FakeTimers', fakes ?? {});
    // If the fake timers are gone again, or may be, the load may have kept the real time that they started with.
    const isFaking = fakes && 'isFaking' in fields && fields.isFaking;
    const hasRealTime = isFaking ? Math.abs(fakes.now() - dateNow()) < DAY : this.#faker;
    const isUnknown = fakes && !('isFaking' in fields);
    if (!hasRealTime && !isUnknown) return;
    const cause = this.#faker ? '' : ', through fakeTimers.enableGlobally';
    this.#findings.effect(`starts fake timers with no fixed \`now\`${cause}`, this.#faker);
  }

  #watchPerformance({ performance }: Realm): void {
    const prototype = performance && Reflect.getPrototypeOf(performance);
    if (!prototype || prototype.constructor.name !== 'Performance' || this.#watched.has(prototype))
      return;
    this.#watched.add(prototype);
    for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      if (TIMELESS.test(name)) continue;
      if ('get' in property) this.#findings.spies.onGet(prototype, name, this.#onRead);
      else this.#findings.spies.onCall(prototype, name, this.#onRead);
    }
  }

  readonly #onRead = (): void => {
    const caller = captureFrames().find(({ file }) => file.startsWith('/'));
    const reader = caller?.file ?? '';
    // graceful-fs notes the time for its own retries whenever a file is closed.
    if (packageOf(reader) === 'graceful-fs') return;
    if (!PATHS.fakeTimers.test(reader)) return this.#findings.value(READS_CLOCK);
    // Fake timers that start at the real time may still be set to a fixed one, so `checkFakeTimers` decides.
    if (/^(now|getRealSystemTime)$/.test(caller?.name ?? ''))
      this.#findings.effect(READS_CLOCK, findRequester());
    else this.#faker = findRequester();
  };
}
