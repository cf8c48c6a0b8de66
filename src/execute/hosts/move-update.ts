// This file rewrites the paths in an agent's messages about a job. The agent uses these functions to convert
// paths to Jest's checkout, and Jest's process uses them again to check the paths.
import { isUtf8 } from 'node:buffer';
import path from 'node:path';
import type { Mark } from '../../shared/mark/types';
import type { Crash } from '../../shared/protocol/crash';
import type { Cause, Death } from '../../shared/protocol/death';
import type {
  Event,
  FinishedTest,
  Frame,
  LateError,
  Step,
  Tree,
} from '../../shared/protocol/events';
import type { Move } from '../../shared/protocol/move';
import {
  moveAssertion,
  moveCoverage,
  moveError,
  moveLog,
  moveResult,
} from '../../shared/protocol/move-result';
import type { SnapshotChanges } from '../../shared/protocol/snapshots';
import type { JobUpdate, RemoteQuestion } from './messages';

/** Rewrites the paths in an agent's message about a job. Returns `undefined` for a message that must stay on the host. */
export function moveUpdate(update: JobUpdate, move: Move): JobUpdate | undefined {
  switch (update.type) {
    case 'event': {
      const event = moveEvent(update.event, move);
      return event && { ...update, event };
    }
    case 'ask': {
      const question = moveQuestion(update.question, move);
      return question && { ...update, question };
    }
    case 'end':
    case 'idle-death':
      return { ...update, death: update.death && moveDeath(update.death, move) };
    case 'output':
      return { ...update, data: moveOutput(update.data, move) };
    case 'load-again':
      return update;
  }
}

export function moveMark<T extends Mark>(mark: T, move: Move): T {
  const { env, execArgv } = mark;
  const values = Object.entries(env ?? {}).map(([name, value]): [string, string | null] => [
    name,
    value && move.text(value, 'setting'),
  ]);
  return {
    ...mark,
    ...(env && { env: Object.fromEntries(values) }),
    ...(execArgv && { execArgv: execArgv.map((it) => move.text(it, 'setting')) }),
  };
}

function moveOutput(data: string, move: Move): string {
  const bytes = Buffer.from(data, 'base64');
  return isUtf8(bytes)
    ? Buffer.from(move.text(bytes.toString(), 'output')).toString('base64')
    : data;
}

function moveEvent(event: Event, move: Move): Event | undefined {
  switch (event.type) {
    case 'step-start':
      return { ...event, step: moveStep(event.step, move) };
    case 'test-end':
      return moveTest(event, move);
    case 'snapshots':
      return { ...event, changes: moveSnapshots(event.changes, move) };
    case 'file-end': {
      const tests = event.tests.map((test) => moveTest(test, move));
      return { ...event, tests, result: moveResult(event.result, move) };
    }
    case 'file-error':
    case 'late-error':
      return withMovedError(event, move);
    case 'at-death':
      return { ...event, failures: event.failures.map((it) => withMovedError(it, move)) };
    case 'exit-handlers':
      return { ...event, warning: event.warning && move.text(event.warning, 'output') };
    case 'warning':
    case 'print':
      return { ...event, text: move.text(event.text, 'output') };
    case 'log':
      return { ...event, entry: moveLog(event.entry, move) };
    case 'coverage':
      return { ...event, coverage: moveCoverage(event.coverage, move) };
    case 'expect-exit':
      return { ...event, site: moveSite(event.site, move) };
    case 'once-result':
      return 'error' in event.outcome
        ? { ...event, outcome: withMovedError(event.outcome, move) }
        : event;
    case 'change':
    case 'file-start':
    case 'test-start':
    case 'step-end':
    case 'job-end':
    case 'waiting':
    case 'gap-waits':
    case 'stuck':
    case 'state':
    case 'memory':
    case 'unset-variable':
      return event;
    case 'code':
    case 'compile-start':
    case 'compile-end':
    case 'loaded':
    case 'resolved':
    case 'exit-code':
    case 'exit-call':
    case 'exit-handler-threw':
    case 'uncaught':
    case 'drained':
    case 'exiting':
    case 'exit-due':
    case 'template':
    case 'no-template':
    case 'fork-start':
    case 'fork-end':
    case 'signal-handler':
    case 'own-signal':
    case 'addon-start':
    case 'addon-end':
    case 'crash':
    case 'subprocess':
    case 'node-warning':
    case 'socket-file':
    case 'held-open':
      return undefined;
  }
}

function moveQuestion(question: RemoteQuestion, move: Move): RemoteQuestion | undefined {
  switch (question.type) {
    case 'select':
      return { ...question, tree: moveTree(question.tree, move) };
    case 'once':
    case 'confirm':
      return question;
  }
}

function moveTree({ tests, snapshotPath, modules, ...tree }: Tree, move: Move): Tree {
  return {
    ...tree,
    tests: tests.map((test) => ({
      ...test,
      marks: test.marks.map((it) => ({ ...it, mark: moveMark(it.mark, move) })),
      site: moveSite(test.site, move),
    })),
    snapshotPath: snapshotPath && move.path(snapshotPath, 'snapshot'),
    modules: modules.map((it) => move.path(it, 'shown')).filter((it) => path.isAbsolute(it)),
  };
}

function moveSnapshots(changes: SnapshotChanges, move: Move): SnapshotChanges {
  const { owner, inline, deferred } = changes;
  return {
    ...changes,
    owner: owner && {
      ...owner,
      path: move.path(owner.path, 'snapshot'),
      library: owner.library && move.path(owner.library, 'library'),
    },
    inline: inline.map((it) => ({
      ...it,
      frame: { ...it.frame, file: move.path(it.frame.file, 'inline') },
    })),
    deferred: deferred.map((it) => ({ ...it, stack: it.stack && move.text(it.stack, 'error') })),
  };
}

export function moveDeath(
  { cause, frames, crash, finding, lastOutput, expectation, status }: Death,
  move: Move,
): Death {
  return {
    cause: moveCause(cause, move),
    frames: frames.map((frame) => moveFrame(frame, move)),
    crash: crash && moveCrash(crash, move),
    finding: finding && { ...finding, report: move.text(finding.report, 'error') },
    lastOutput: lastOutput && move.text(lastOutput, 'error'),
    status,
    expectation: expectation && {
      ...expectation,
      site: moveSite(expectation.site, move),
      differences: expectation.differences.map((it) => move.text(it, 'error')),
    },
  };
}

function moveCrash({ addons, frames, ...crash }: Crash, move: Move): Crash {
  const moveLibrary = (file: string): string =>
    path.isAbsolute(file) ? move.path(file, 'shown') : file;
  return {
    ...crash,
    addons: addons.map(moveLibrary),
    frames: frames.map((it) => ({ ...it, library: it.library && moveLibrary(it.library) })),
  };
}

function moveCause(cause: Cause, move: Move): Cause {
  if (cause.kind === 'uncaught') return { ...cause, stack: move.text(cause.stack, 'error') };
  if (cause.kind === 'no-start') return { ...cause, reason: move.text(cause.reason, 'error') };
  return cause.kind === 'step-timeout' ? { ...cause, step: moveStep(cause.step, move) } : cause;
}

function moveTest<T extends FinishedTest>(test: T, move: Move): T {
  const text = test.text && move.text(test.text, 'error');
  return { ...test, result: moveAssertion(test.result, move), text };
}

function withMovedError<T extends Pick<LateError, 'error'>>(holder: T, move: Move): T {
  return { ...holder, error: moveError(holder.error, move) };
}

function moveStep(step: Step, move: Move): Step {
  return { ...step, site: moveSite(step.site, move) };
}

function moveSite(site: Frame | undefined, move: Move): Frame | undefined {
  return site && moveFrame(site, move);
}

/** Rewrites a stack frame's path, and marks the frame as already source-mapped, since only the host has the source maps. */
function moveFrame({ file, line, column, name }: Frame, move: Move): Frame {
  return {
    file: move.path(file, 'shown'),
    line: Number(line),
    column: Number(column),
    name: name?.replace(/\s/g, ' '),
    isMapped: true,
  };
}
