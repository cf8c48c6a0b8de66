import { writeSync } from 'node:fs';
import { runJob } from '../child/run-job';
import type { Answers, Link, Question } from '../protocol/events';
import type { Job } from '../protocol/job';
import { applyVariables } from '../system/variables';
import type { Recorder, Trace } from './recorder';

/** Runs a job in Jest's own process, with no watchdog. */
export async function runInBand(job: Job, recorder: Recorder): Promise<Trace> {
  const answer = (question: Question): Answers[Question['type']] => {
    if (question.type === 'select') return recorder.select(question.tree).selection;
    return question.type === 'once' ? recorder.claim(question.key) : null;
  };
  const link = { emit: (event) => recorder.record(event), ask: answer } as Link;

  // Stock Jest would report nothing and, after `process.exit(0)`, succeed.
  const onExit = (code: number): void => {
    const where = recorder.running().join(', ') || job.files[recorder.file]?.path;
    writeSync(2, `\njest-isolated: Jest's own process exited with code ${code} in ${where}.\n`);
    process.exitCode = code || 1;
  };
  const restoreVariables = applyVariables(process.env, job.identity);
  process.on('exit', onExit);
  try {
    await runJob(job, link);
    return recorder.finish();
  } finally {
    process.off('exit', onExit);
    restoreVariables();
  }
}
