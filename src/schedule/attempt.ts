import { LONGEST_TIMER } from '../options/checks';
import { launchFor, processTitle, type Part, titleOf } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { Choice, JobHooks, Trace } from '../execute/recorder';
import { LATENESS } from '../supervise/watchdog';
import type { Tree } from '../protocol/events';
import type { SelectedTest } from '../protocol/job';
import { toPlainError } from '../protocol/plain';
import { explainGivingUp, stateLost } from '../results/explain';
import { describeLateComplaint, describeLeaks } from '../results/leaks';
import { settle } from '../results/ledger';
import { warn } from '../jest/warn';
import {
  type FileError,
  fileError,
  noteTimeouts,
  type Outcome,
  type TestOutcome,
  withNote,
} from '../results/outcome';
import { judge, judgeIdleDeath, notRun } from '../results/verdict';
import { toCase } from './case';
import type { RunContext } from './context';
import type { Work } from './work';

export interface FileOutcome extends Outcome {
  file: TestFile;
  /** The failure of its shared worker, if that dies before its next job. */
  aftermath?: Promise<FileError | undefined>;
}

export interface AttemptRules {
  /** Whether this attempt's results stand, even if it fails. Known only once a first load has claimed. */
  isFinal(): boolean;
  /** Whether `--bail` ends the run, counting these results in. */
  isBailing(outcomes: Outcome[]): boolean;
}

/** One file in the current job. */
interface Loaded extends Part {
  startedAt: Map<number, number>;
  errors: FileError[];
}

/** Runs a piece of work once through, going on in a new process after each death. */
export class Attempt {
  readonly #work: Work;
  readonly #slot: number;
  readonly #context: RunContext;
  readonly #rules: AttemptRules;
  #spent = 0;
  #retire?: Choice['retire'];

  constructor(work: Work, slot: number, context: RunContext, rules: AttemptRules) {
    this.#work = work;
    this.#slot = slot;
    this.#context = context;
    this.#rules = rules;
  }

  async run(): Promise<FileOutcome[]> {
    const outcomes: FileOutcome[] = [];
    let { parts } = this.#work;
    for (let restarts = 0; parts.length > 0; restarts++) {
      const loads = parts.map((part): Loaded => ({ ...part, startedAt: new Map(), errors: [] }));
      const trace = await this.#execute(loads);
      if (this.#context.executor.isAborted) break;
      const known = loads.map((part) => (part.file.isDiscovered ? runnable(part) : undefined));
      const accounts = settle(known, trace.entries, Boolean(trace.death));
      const { maxRestarts } = (loads[0] as Loaded).file.project.settings;
      const isOver = trace.death?.cause.kind === 'group-timeout' || restarts >= maxRestarts;

      parts = [];
      for (const [place, account] of accounts.entries()) {
        const part = loads[place] as Loaded;
        const subject = toCase(part.file, this.#work, this.#context, part.startedAt);
        const outcome = judge(account, trace.death, subject);
        outcome.errors.push(...part.errors);
        if (this.#work.host === 'fresh') outcome.tests = noteTimeouts(outcome.tests);
        if (restarts > 0) outcome.tests = outcome.tests.map((test) => this.#noteRestart(test));
        if (isOver && trace.death) {
          const reason = explainGivingUp(trace.death, subject, maxRestarts);
          outcome.tests.push(...account.remaining.map((id) => notRun(id, reason, subject)));
        } else if (account.remaining.length > 0) {
          parts.push({ file: part.file, tests: account.remaining });
        }
        outcomes.push({
          ...outcome,
          file: part.file,
          aftermath: trace.aftermath?.then((death) => death && judgeIdleDeath(death, subject)),
          sections: trace.outputs[place]?.sections ?? [],
        });
      }
      this.#reportLeaks(trace, outcomes.at(-1) as FileOutcome);
      // A retry runs the whole group again, so the rest need not run now.
      const isLost = outcomes.some(({ tests }) =>
        tests.some((it) => it.result.status === 'failed'),
      );
      if (this.#rules.isFinal() ? this.#rules.isBailing(outcomes) : isLost) break;
    }
    return outcomes;
  }

  async #execute(loads: Loaded[]): Promise<Trace> {
    const { host, group, replay } = this.#work;
    const { executor, reporter } = this.#context;
    const partAt = (place: number): Loaded => loads[place] as Loaded;
    const { file: first } = partAt(0);
    const hooks: JobHooks = {
      select: (place, tree) => this.#select(partAt(place), tree),
      createOutput: (place) => reporter.createOutput(partAt(place).file),
      nameOf: (place, id) => partAt(place).file.label(id),
      onTestStart(place, event) {
        partAt(place).startedAt.set(event.id, Date.now());
        reporter.startTest(partAt(place).file, event);
      },
      onTestEnd: (place, { id, result }) => {
        if (this.#rules.isFinal()) reporter.endTest(partAt(place).file, id, result);
      },
    };
    const order = {
      host,
      slot: this.#slot,
      files: loads.map(({ file }) => file),
      launch: launchFor(first.project, group?.mark),
      groupName: group ? group.name : first.fileMark?.group,
      trial: replay && { ...replay, probing: false },
    };
    const results = loads.map(({ file }) => reporter.resultOf(file));
    // In Jest's own process, a test would otherwise run before the reporters hear of its file.
    if (host === 'in-band') await reporter.delivered;
    const start = Date.now();
    const trace = await executor.execute(order, hooks);
    for (const result of results) result.addTime(start, Date.now(), 1 / loads.length);
    this.#spent += trace.spent;
    if (executor.keepExitCode(trace.exitCode) && trace.hasOverreached) {
      warn(
        `Work that the tests of ${first.name} did not wait for logged, loaded a module or used ` +
          'fake timers after they were done. Jest fails the run for that.',
      );
    }
    if (trace.notUpdated) {
      reporter.warnOnce(
        `The snapshots of ${trace.notUpdated} were not updated in ${first.name}, whose tests run in several ` +
          "processes: each might drop the others' entries. Run -u with --no-isolation to update them.",
      );
    }
    return trace;
  }

  #select(part: Loaded, tree: Tree): Choice {
    const { file } = part;
    const work = this.#work;
    const isShuffled = Boolean(this.#context.globalConfig.randomize);
    try {
      const claim = file.isDiscovered ? undefined : work.claim?.(tree);
      if (claim) {
        part.tests = claim.tests;
        this.#retire = claim.retire;
        Object.assign(work, { group: claim.group, parts: [{ file, tests: claim.tests }] });
      }
      const active = file
        .select(part.tests, tree, isShuffled)
        .map((test) => this.#withTerms(file, test));
      const passive = (claim?.passive ?? []).map((id) => ({ id, index: id, passive: true }));
      const { group, host, replay } = work;
      const length = replay ? undefined : (group?.mark.timeout ?? group?.project.settings.timeout);
      return {
        selection: {
          tests: [...active, ...passive],
          exact: Boolean(replay),
          wantsTransforms: claim?.isSplit && host !== 'fresh',
          title: host === 'fresh' && group ? processTitle(group) : undefined,
        },
        wanted: runnable(part),
        retire: this.#retire,
        budget: length === undefined ? undefined : { length, spent: this.#spent },
      };
    } catch (thrown) {
      const error = toPlainError(thrown);
      // Its stack is in this process, and says nothing about the test file.
      part.errors.push(fileError(error.message, 'plan'));
      return { selection: { tests: [] }, wanted: runnable(part) };
    }
  }

  #withTerms(file: TestFile, test: SelectedTest): SelectedTest {
    const { group, host, replay } = this.#work;
    if (group && !replay) {
      const { timeout } = group.mark;
      // Later than the group's own clock, so that the two never race to report the same hang.
      return { ...test, timeout: timeout && Math.min(timeout + LATENESS, LONGEST_TIMER) };
    }
    const mark = file.placements[test.id]?.mark;
    if (!mark) return test;
    const env = host === 'fresh' && group ? undefined : launchFor(file.project, mark).env;
    return { ...test, timeout: mark.timeout, env };
  }

  #noteRestart(test: TestOutcome): TestOutcome {
    if (test.result.status !== 'failed') return test;
    return withNote(test, stateLost(this.#work.host === 'fresh' ? 'group' : 'file'));
  }

  #reportLeaks({ death, handles, strays, hasLateComplaint }: Trace, last: FileOutcome): void {
    const { group, replay } = this.#work;
    const { leaks } = last.file.project.settings;
    if (this.#work.host === 'in-band' && this.#retire === 'now' && handles.length > 0) {
      warn(
        `Loading ${last.file.name} left something open in Jest's own process, where the hooks of its ` +
          'marked tests do not run. Add the @jest-isolated docblock to it, or drop --runInBand.',
      );
    }
    if (death || replay || leaks === 'ignore') return;
    const place = group ? `isolated group ${JSON.stringify(titleOf(group))}` : last.file.name;
    const messages = [
      group && describeLeaks(place, handles, strays),
      hasLateComplaint && describeLateComplaint(place),
    ];
    for (const message of messages) {
      if (message && group && leaks === 'fail') last.errors.push(fileError(message));
      else if (message) warn(message);
    }
  }
}

function runnable({ file, tests }: Part): number[] {
  return tests.filter((id) => file.tests[id]?.status === 'run');
}
