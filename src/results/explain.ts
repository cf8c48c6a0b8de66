import type { Death } from '../protocol/death';
import type { DeclaredTest, Frame, Step } from '../protocol/events';
import { describeCause } from './cause';
import { type Failure, isTelling } from './failure';
import type { Loss, Phase } from './ledger';

/** What is needed to word a death in one file. */
export interface Scene {
  /** Such as `isolated group "db"`. */
  place: string;
  isShared: boolean;
  tests: readonly DeclaredTest[];
  toSource(frame: Frame): Frame;
  rerun(test?: DeclaredTest): string;
}

export type Reason = Pick<Failure, 'lines' | 'lastOutput'>;

const MOST_FRAMES = 5;

const PHASES: Record<Phase, string> = {
  starting: 'while starting',
  loading: 'while loading the file',
  between: 'between tests',
  waiting: 'after its tests, in work that they did not wait for',
  afterAll: 'during afterAll',
  teardown: 'during teardown',
  exit: 'at exit',
  idle: 'after it had run this file',
};

const PHASE_ADVICE: Partial<Record<Phase, string>> = {
  starting:
    'Check execArgv, execPath and NODE_OPTIONS, and the limits on open files and processes.',
  idle: 'A timer or callback that a test left behind, here or in an earlier file, is the likely cause.',
  between: 'A timer or callback that an earlier test left behind is the likely cause.',
};

export function stateLost(owner: 'group' | 'file'): string {
  return `This test ran in a new process, after the previous one died: the ${owner}'s earlier state was lost.`;
}

/** Words the failure of a test that was running, or waiting on `beforeAll`, when its process died. */
export function explainLoss(
  test: DeclaredTest,
  loss: Exclude<Loss, { kind: 'not-run' }>,
  death: Death,
  scene: Scene,
): Failure {
  const { step } = loss;
  const lines = headline(death, scene, step && step.kind !== 'test' ? `during ${step.kind}` : '');
  if (loss.kind === 'running' && loss.alongside.length > 0) {
    const others = loss.alongside.map((id) => `  ${scene.tests[id]?.titles.join(' › ')}`);
    lines.push(
      'It ran concurrently with these tests, and any of them may be the cause:',
      ...others,
    );
  }
  return withEvidence(lines, death, scene, step?.site ?? test.site, test);
}

/** Words a death that no test was running through. */
export function explainFault(
  phase: Phase,
  step: Step | undefined,
  death: Death,
  scene: Scene,
): Failure {
  const lines = headline(death, scene, PHASES[phase]);
  const advice = PHASE_ADVICE[phase];
  return withEvidence(advice ? [...lines, advice] : lines, death, scene, step?.site);
}

/** Words the failure of a test that never started. */
export function explainNotRun(
  test: DeclaredTest,
  { lines: [first, ...rest], lastOutput }: Reason,
  scene: Scene,
): Failure {
  const evidence = { frames: [], lastOutput: lastOutput ?? '' };
  return withEvidence([`Test was not run. ${first}`, ...rest], evidence, scene, test.site, test);
}

/** Why the tests left over from a death are not given a new process. */
export function explainGivingUp(death: Death, scene: Scene, maxRestarts: number): Reason {
  const [sentence = '', ...advice] = headline(death, scene);
  if (death.cause.kind === 'group-timeout') return { lines: [sentence, ...advice] };
  return {
    lines: [`${sentence} The maxRestarts setting (${maxRestarts}) allows no further process.`],
  };
}

function headline({ cause }: Death, { place, isShared }: Scene, phase = ''): string[] {
  const { what, advice } = describeCause(cause, isShared);
  const sentence = `${what} in ${place}${phase && `, ${phase}`}.`;
  return advice ? [sentence, advice] : [sentence];
}

function withEvidence(
  lines: string[],
  { frames, lastOutput }: Omit<Death, 'cause'>,
  scene: Scene,
  site?: Frame,
  test?: DeclaredTest,
): Failure {
  const stack = frames.map((frame) => scene.toSource(frame)).filter(isTelling);
  const own = stack.findIndex(({ file }) => !file.includes('node_modules'));
  // The code frame shows the first frame in the user's own code, so one must be on the list.
  const shown = stack.slice(0, Math.max(MOST_FRAMES, own + 1));
  if (own === -1 && site) shown.push(scene.toSource({ ...site, name: undefined }));
  return { lines, frames: shown, lastOutput, rerun: scene.rerun(test) };
}
