import type { Part } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import { emptyOutcome, fileError, hasFailed, type Outcome } from '../results/outcome';
import { withEarlierAttempts } from '../results/retries';
import { notRun } from '../results/verdict';
import { Attempt, type FileOutcome } from './attempt';
import { toCase } from './case';
import type { RunContext } from './context';
import type { Work } from './work';

/** Runs a piece of work, again if it fails and has retries, and adds its results to their files. */
export async function perform(
  work: Work,
  slot: number,
  context: RunContext,
  isBailing: (outcomes: Outcome[]) => boolean = (): boolean => false,
): Promise<FileOutcome[]> {
  const earlier: FileOutcome[][] = [];
  const isFinal = (): boolean => earlier.length >= retriesOf(work);
  let outcomes = work.claim ? prepareFirstLoad(work, context) : refuseConflict(work, context);
  while (!outcomes) {
    const attempt = await new Attempt(work, slot, context, { isFinal, isBailing }).run();
    if (context.executor.isAborted) return [];
    if (attempt.some(hasFailed) && !isFinal() && !isBailing([])) earlier.push(attempt);
    else outcomes = attempt;
  }

  for (const { file, tests, sections } of earlier.flat()) {
    // Only a first load reports the skipped tests.
    const skipped = tests.filter(({ id }) => file.tests[id]?.status !== 'run');
    context.reporter.add(file, { ...emptyOutcome(), tests: skipped, sections });
  }
  const mayWrite = retriesOf(work) === 0 || !outcomes.some(hasFailed);
  for (const { file, tests, ...rest } of outcomes) {
    const before = earlier.map((attempt) => inFile(file, attempt));
    const retried = before.length > 0 ? tests.map((it) => withEarlierAttempts(it, before)) : tests;
    context.reporter.add(file, { ...rest, tests: retried }, mayWrite);
  }
  return outcomes;
}

function retriesOf({ host, group, parts, replay }: Work): number {
  if (host !== 'fresh' || replay) return 0;
  return group?.mark.retries ?? parts[0]?.file.project.settings.retries ?? 0;
}

/** Moves a first load to a fresh process if the file needs one. Fails the file if its docblock is wrong. */
function prepareFirstLoad(work: Work, { isolates }: RunContext): FileOutcome[] | undefined {
  const { file } = work.parts[0] as Part;
  try {
    file.readDocblock();
    if (isolates && file.isIsolated) work.host = 'fresh';
    // Jest's own process cannot be ended to be rid of what loading a file with marks leaves behind.
    else if (isolates && file.mayHaveMarks) work.host = 'shared';
    return undefined;
  } catch (error) {
    return [{ ...emptyOutcome(), file, errors: [fileError((error as Error).message)] }];
  }
}

/** Fails a group whose marks conflict, with no process. */
function refuseConflict(work: Work, context: RunContext): FileOutcome[] | undefined {
  const conflict = work.group?.conflict;
  if (!conflict) return undefined;
  return work.parts.map(({ file, tests }) => ({
    ...emptyOutcome(),
    file,
    tests: tests.map((id) => notRun(id, { lines: [conflict] }, toCase(file, work, context))),
  }));
}

function inFile(file: TestFile, outcomes: FileOutcome[]): Outcome[] {
  return outcomes.filter((outcome) => outcome.file === file);
}
