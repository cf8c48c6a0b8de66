import type { LateError } from '../../shared/protocol/events';
import { type PlainError, toPlainError } from '../../shared/protocol/plain';
import { timers } from '../../shared/system/unmocked';
import type { LateWork } from '../late-work/late-work';
import type { CircusLoad, Test } from '../load/load';
import { withoutMocks } from '../process/mocks';

const CUT_OFF =
  'This test ended its process while earlier tests may have had work going on, so a failure in that ' +
  'work would be lost.\nWrap this test in an isolated() of its own, so that it gets its own process. If a module that a test ' +
  'loads calls expectExit(), load that module at the top level.';

const FOREIGN =
  "The process was ended by work that an earlier test started, so that is not this test's own exit.";

interface Watched {
  findMore: () => unknown[];
  /** Whether the code that is running now is late work of an earlier test. */
  isForeign?: boolean;
}

/**
 * Sends a test's failures to the parent at once whenever the death of the process would pass that test, as after `expectExit`
 * or in a `test.failing`. Otherwise the death would hide those failures.
 */
export class FailuresAtDeath {
  readonly #load: CircusLoad;
  readonly #lateWork: () => LateWork | undefined;
  readonly #watched = new Map<Test, Watched>();
  #sent = '[[],0]';
  #isReviewDue = false;

  constructor(load: CircusLoad, lateWork: () => LateWork | undefined) {
    this.#load = load;
    this.#lateWork = lateWork;
  }

  watch(test: Test, findMore: Watched['findMore']): void {
    const { origins, ownership, running } = this.#load;
    this.#watched.set(test, { findMore });
    origins.onSwitch = (origin): void => {
      for (const [test, watched] of this.#watched) {
        if (origin) this.#reviewSoon(test);
        // Only a lone test is checked for another test's work, since a death fails all concurrent tests whoever caused it.
        const isForeign = running.size === 1 && ownership.isForeign(origin, test);
        if (isForeign === Boolean(watched.isForeign)) continue;
        watched.isForeign = isForeign;
        this.update();
      }
    };
    this.#reviewSoon(test);
    this.update();
  }

  unwatch(test: Test): void {
    if (!this.#watched.delete(test)) return;
    if (this.#watched.size === 0) this.#load.origins.onSwitch = undefined;
    this.update();
  }

  readonly update = (): void => withoutMocks(() => this.#send());

  #send(): void {
    const failures: LateError[] = [];
    let leaks = 0;
    for (const [test, { findMore, isForeign }] of this.#watched) {
      const errors = new Set<unknown>([
        ...(test.errors as unknown[]).map((it): unknown => (Array.isArray(it) ? it[0] : it)),
        ...((test.unhandledRejectionErrorByPromise?.values() ?? []) as Iterable<unknown>),
        ...findMore(),
        ...(this.#lateWork()?.isOwed ? [CUT_OFF] : []),
        ...(isForeign ? [FOREIGN] : []),
      ]);
      leaks = this.#lateWork()?.countLeaks(test) ?? 0;
      const id = this.#load.running.get(test)?.id;
      for (const error of errors) failures.push({ id, error: withMessage(toPlainError(error)) });
    }
    const summary = JSON.stringify([failures, leaks]);
    if (summary !== this.#sent) this.#load.link.emit({ type: 'at-death', failures, timers: leaks });
    this.#sent = summary;
  }

  /** Checks whether earlier tests' late work has ended, on the next event loop turn, once Node has reported its errors. */
  #reviewSoon(test: Test): void {
    if (this.#isReviewDue || !this.#lateWork()?.isOwed) return;
    this.#isReviewDue = true;
    const review = (): void => {
      this.#isReviewDue = false;
      if (this.#watched.has(test)) this.#lateWork()?.review(test);
      this.update();
    };
    this.#load.origins.run(undefined, () => timers.setImmediate(review));
  }
}

/** Puts an error's message into its stack, since `expect` makes some errors before it knows their message. */
function withMessage(error: PlainError): PlainError {
  const { message, stack } = error;
  return !stack || stack.includes(message) ? error : { ...error, stack: `${message}\n${stack}` };
}
