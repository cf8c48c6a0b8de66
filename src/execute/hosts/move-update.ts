// This file rewrites the paths in an agent's messages about a job. The agent uses these functions to convert
// paths to Jest's checkout, and Jest's process uses them again to check the paths.
import { isUtf8 } from 'node:buffer';
import path from 'node:path';
import type { Mark } from '../../shared/mark/types';
import type { Cause, Death } from '../../shared/protocol/death';
import type { Event, Frame, Step, Tree } from '../../shared/protocol/events';
import type { Move } from '../../shared/protocol/move';
import {
  moveAssertion,
  moveCoverage,
  moveError,
  moveLog,
  moveResult,
} from '../../shared/protocol/move-result';
import {
  asPath,
  asText,
  each,
  fields,
  type Mover,
  type MoversByType,
  optional,
  unchanged,
} from '../../shared/protocol/movers';
import type { SnapshotChanges } from '../../shared/protocol/snapshots';
import type { Variables } from '../../shared/system/variables';
import type { JobUpdate, RemoteQuestion } from './messages';

/** Rewrites the paths in an agent's message about a job. Returns `undefined` for a message that must stay on the host. */
export function moveUpdate(update: JobUpdate, move: Move): JobUpdate | undefined {
  switch (update.type) {
    case 'event': {
      const event = moveListed(EVENTS, update.event, move);
      return event && { ...update, event };
    }
    case 'ask': {
      const question = moveListed(QUESTIONS, update.question, move);
      return question && { ...update, question };
    }
    case 'end':
    case 'idle-death':
      return { ...update, death: update.death && moveDeath(update.death, move) };
    case 'output':
      return { ...update, data: moveOutput(update.data, move) };
  }
}

const errorText = asText('error');
const outputText = asText('output');
const site = optional(moveFrame);
const moveStep = fields<Step>({ site });
const TEST = { result: moveAssertion, text: optional(errorText) };

export const moveMark = fields<Mark>({
  env: optional(moveVariables),
  execArgv: optional<readonly string[]>(each(asText('setting'))),
});

export const moveDeath = fields<Death>({
  cause: moveCause,
  frames: each(moveFrame),
  crash: optional(
    fields({ addons: each(moveLibrary), frames: each(fields({ library: optional(moveLibrary) })) }),
  ),
  finding: optional(fields({ report: errorText })),
  lastOutput: optional(errorText),
  expectation: optional(fields({ site, differences: each(errorText) })),
});

const moveTree = fields<Tree>({
  tests: each(fields({ marks: each(fields({ mark: moveMark })), site })),
  snapshotPath: (file, move) => file && move.path(file, 'snapshot'),
  modules: (files, move) =>
    files.map((it) => move.path(it, 'shown')).filter((it) => path.isAbsolute(it)),
});

const moveSnapshots = fields<SnapshotChanges>({
  owner: optional(fields({ path: asPath('snapshot'), library: optional(asPath('library')) })),
  inline: each(fields({ frame: fields({ file: asPath('inline') }) })),
  deferred: each(fields({ stack: optional(errorText) })),
});

/** The events that an agent relays. Any other event is for the agent alone, and a host that sends one is refused. */
const EVENTS: Partial<MoversByType<Event>> = {
  'step-start': fields({ step: moveStep }),
  'test-end': fields(TEST),
  snapshots: fields({ changes: moveSnapshots }),
  'file-end': fields({ tests: each(fields(TEST)), result: moveResult }),
  'file-error': fields({ error: moveError }),
  'late-error': fields({ error: moveError }),
  'at-death': fields({ failures: each(fields({ error: moveError })) }),
  'exit-handlers': fields({ warning: optional(outputText) }),
  warning: fields({ text: outputText }),
  print: fields({ text: outputText }),
  log: fields({ entry: moveLog }),
  coverage: fields({ coverage: moveCoverage }),
  'expect-exit': fields({ site }),
  'once-result': fields({
    outcome: (it, move) => ('error' in it ? { ...it, error: moveError(it.error, move) } : it),
  }),
  change: unchanged,
  'file-start': unchanged,
  'load-again': unchanged,
  'test-start': unchanged,
  'step-end': unchanged,
  'job-end': unchanged,
  waiting: unchanged,
  'gap-waits': unchanged,
  stuck: unchanged,
  state: unchanged,
  memory: unchanged,
  'unset-variable': unchanged,
};

const QUESTIONS: MoversByType<RemoteQuestion> = {
  select: fields({ tree: moveTree }),
  once: unchanged,
  confirm: unchanged,
};

function moveListed<T extends { type: string }>(
  movers: Partial<MoversByType<T>>,
  message: T,
  move: Move,
): T | undefined {
  if (!Object.hasOwn(movers, message.type)) return undefined;
  return (movers[message.type as T['type']] as unknown as Mover<T>)(message, move);
}

function moveVariables(env: Variables, move: Move): Variables {
  const moveValue = (value: string | null): string | null => value && move.text(value, 'setting');
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, moveValue(value)]));
}

function moveOutput(data: string, move: Move): string {
  const bytes = Buffer.from(data, 'base64');
  return isUtf8(bytes)
    ? Buffer.from(move.text(bytes.toString(), 'output')).toString('base64')
    : data;
}

function moveLibrary(file: string, move: Move): string {
  return path.isAbsolute(file) ? move.path(file, 'shown') : file;
}

function moveCause(cause: Cause, move: Move): Cause {
  if (cause.kind === 'uncaught') return { ...cause, stack: move.text(cause.stack, 'error') };
  if (cause.kind === 'no-start') return { ...cause, reason: move.text(cause.reason, 'error') };
  return cause.kind === 'step-timeout' ? { ...cause, step: moveStep(cause.step, move) } : cause;
}

/** Rewrites a stack frame's path. A host first applies the source map, which only it has. */
function moveFrame(frame: Frame, move: Move): Frame {
  const { file, line, column, name } = move.toSource?.(frame) ?? frame;
  return {
    file: move.path(file, 'shown'),
    line: Number(line),
    column: Number(column),
    name: name?.replace(/\s/g, ' '),
    isMapped: true,
  };
}
