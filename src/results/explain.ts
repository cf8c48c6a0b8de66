import type { Part } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import type { Flags } from '../shared/options/flags';
import type { Death } from '../shared/protocol/death';
import type { DeclaredTest, Frame } from '../shared/protocol/events';
import { listOf } from '../shared/system/text';
import { describeCause, type Situation } from './cause';
import { rerunCommand, type Selection } from './command';
import { describeCrash, describeFinding } from './crash';
import { type Failure, isUserFrame } from './failure';
import { ABOUT_THE_WAIT } from './late-errors';
import type { DiedIn, Fatal, Phase } from './load-result';

export interface FileContext extends Situation {
  file: TestFile;
  /** The failure message's name for the process, such as `isolated group "db"`. */
  place: string;
  /** The tests that share the process, in all their files. */
  mates: () => readonly Part[];
  /** Whether a failure may depend on how long the files' other tests take. */
  needsWholeFiles: boolean;
  flags: Flags;
  toSource: (frame: Frame) => Frame;
}

/** A file's context in a process that has died. */
export type Scene = FileContext & { death: Death };

export type Reason = Pick<Failure, 'lines' | 'lastOutput'>;

const MOST_FRAMES = 5;

const PHASES: Record<Phase, string> = {
  starting: 'while starting',
  loading: 'while loading the file',
  between: 'between tests',
  waiting: 'after tests had ended, in work that they did not wait for',
  afterAll: 'during afterAll',
  teardown: 'during teardown',
  exit: 'at exit',
  idle: 'after it had run this file',
};

const PHASE_ADVICE: Partial<Record<Phase, string>> = {
  starting:
    'Check execArgv, execPath and NODE_OPTIONS, and the limits on open files and processes.',
  idle: 'A timer or callback that a test left behind, here or in an earlier file, is the likely cause.',
  waiting: ABOUT_THE_WAIT,
  between: 'A timer or callback that an earlier test left behind is the likely cause.',
};

const UNHEARD =
  'The tests that had ended there keep their results, but the file cannot pass: an afterAll hook or unawaited work might still have failed.';

export const STATE_LOST =
  'This test ran in a new process after the previous one died, so any state that earlier tests had set up was lost.';

export function explainLoss(id: number, loss: Fatal, scene: Scene): Failure {
  const { file, death } = scene;
  const { step } = loss;
  const test = file.testAt(id);
  const lines: string[] = [];
  // The message names the concurrent tests as suspects, unless the process died because the run was interrupted.
  if (loss.kind === 'running' && loss.alongside.length > 0 && death.cause.kind !== 'interrupted') {
    const others = loss.alongside.map((id) => file.testAt(id).titles.join(' › '));
    lines.push(
      listOf('It ran concurrently with these tests, and any of them may be the cause:', others),
    );
  }
  const { differences = [], site = undefined } =
    death.expectation?.id === id ? death.expectation : {};
  if (differences.length > 0)
    lines.push('That is not the exit that the test expected.', '', ...differences);
  const phase = step && step.kind !== 'test' ? `during ${step.kind}` : '';
  return withEvidence(
    explainDeath(scene, phase, lines),
    scene,
    site ?? step?.site ?? test.site,
    test,
  );
}

export function explainFault({ phase, step }: DiedIn, scene: Scene): Failure {
  const advice = adviceFor(phase, scene.death);
  return withEvidence(
    explainDeath(scene, PHASES[phase], advice ? [advice] : []),
    scene,
    step?.site,
  );
}

export function explainNotRun(test: DeclaredTest, reason: Reason, context: FileContext): Failure {
  const lines = reason.lines.with(0, `Test was not run. ${reason.lines[0]}`);
  return withEvidence(
    { lines, frames: [], lastOutput: reason.lastOutput },
    context,
    test.site,
    test,
  );
}

export function explainGivingUp(scene: Scene): Reason {
  const { maxRestarts } = scene.file.project.settings;
  const [sentence = '', ...advice] = headline(scene);
  if (scene.death.cause.kind === 'group-timeout') return { lines: [sentence, ...advice] };
  return {
    lines: [`${sentence} The maxRestarts setting (${maxRestarts}) allows no further process.`],
  };
}

function adviceFor(phase: Phase, { cause, crash, finding }: Death): string | undefined {
  // A crash with a native stack or a sanitizer's finding needs no guess at its cause.
  if (cause.kind === 'interrupted' || crash?.frames.length || finding) return undefined;
  if (cause.kind !== 'host-lost') return PHASE_ADVICE[phase];
  return phase === 'starting' || phase === 'loading' ? undefined : UNHEARD;
}

function headline(scene: Scene, phase = ''): string[] {
  const { what, advice } = describeCause(scene.death.cause, scene);
  const sentence = `${what} in ${scene.place}${phase && `, ${phase}`}.`;
  return advice ? [sentence, advice] : [sentence];
}

function explainDeath(scene: Scene, phase: string, more: string[]): Failure {
  const { cause, crash, finding, frames, lastOutput } = scene.death;
  const { sentences, lists } =
    crash && cause.kind === 'signal'
      ? describeCrash(crash, cause.signal, scene.file.project.config.rootDir)
      : { sentences: [], lists: [] };
  const lines = [...headline(scene, phase), ...sentences, ...more];
  return { lines, frames, lastOutput, lists: [...describeFinding(finding), ...lists] };
}

function withEvidence(
  failure: Failure,
  context: FileContext,
  site?: Frame,
  test?: DeclaredTest,
): Failure {
  const stack = failure.frames.map((frame) => context.toSource(frame)).filter(isUserFrame);
  const own = stack.findIndex(({ file }) => !file.includes('node_modules'));
  // The code frame shows the first frame in the user's own code, so the stack must reach that frame.
  const shown = stack.slice(0, Math.max(MOST_FRAMES, own + 1));
  if (own === -1 && site) shown.push(context.toSource({ ...site, name: undefined }));
  const { flags, file } = context;
  const rerun = rerunCommand(selectionFor(context, test), flags, file.project.globalConfig);
  return { ...failure, frames: shown, rerun };
}

/** Selects a test's whole process, since any of the tests there may have caused the failure. */
function selectionFor({ mates, needsWholeFiles }: FileContext, test?: DeclaredTest): Selection {
  const parts = mates();
  const files = [...new Set(parts.map(({ file }) => file.path))];
  const tests = parts.flatMap(({ file, tests }) =>
    file.runnable(tests).map((id) => file.testAt(id).titles),
  );
  const all = parts.flatMap(({ file }) => file.runnable([...file.tests.keys()]));
  const isPart = tests.length === 1 || (tests.length > 1 && tests.length < all.length);
  return test && isPart && !needsWholeFiles ? { files, tests } : { files };
}
