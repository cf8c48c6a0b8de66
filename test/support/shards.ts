import fs from 'node:fs';
import { createProject } from './project';

/** Runs a job that writes `<name>.jsonl`. */
export const job = (project, name, args = []) =>
  project.run([`--isolated-results-output=${name}.jsonl`, '-w1', ...args]);

/** Runs all the shards of a job, which write `<name>1.jsonl` and so on. */
export async function shards(project, name, count, args = []) {
  for (let index = 1; index <= count; index++)
    await job(project, `${name}${index}`, [`--shard=${index}/${count}`, ...args]);
}

export function merge(project, places, args = [], options = {}) {
  fs.rmSync(project.file('junit.xml'), { force: true });
  const flags = [places].flat().map((place) => `--isolated-merge=${place}`);
  return project.run([...flags, '-w1', ...args], options);
}

/** Copies a project to another path, without git's folder. */
export function checkOut(project) {
  const copy = createProject({});
  fs.cpSync(project.folder, copy.folder, { recursive: true, filter: (it) => !/\.git$/.test(it) });
  return copy;
}

/** Gives the verdicts of a run's exit code, summary, JSON and JUnit XML. */
export const reports = (project, run) => ({
  code: run.code,
  summary: /^Test Suites: .*failed/m.test(run.stderr) ? 'failed' : 'passed',
  json: run.json?.success ? 'passed' : 'failed',
  junit: project.read('junit.xml').includes('<failure') ? 'failed' : 'passed',
});

export const PASSED = { code: 0, summary: 'passed', json: 'passed', junit: 'passed' };
export const FAILED = { code: 1, summary: 'failed', json: 'failed', junit: 'failed' };

/** Matches a merge that has stopped with a message, and has reported nothing. */
export const refusal = (message) => ({
  code: 2,
  json: undefined,
  stderr: expect.stringMatching(message),
});
