import { groupNameOf, launchOf } from '../execute/fresh-process';
import type { Job, Start } from '../execute/job';
import { jestPackage } from '../jest/packages';
import type { Part } from '../plan/group';
import type { TestFile } from '../plan/test-file';
import { whyNotWith } from './support';

/** How late a job could be forked, by what is known before its file loads. */
export function chooseStart(job: Job): Start & { isNews?: boolean } {
  const { group, parts, trial } = job;
  const { file } = parts[0] as Part;
  const { env = {}, execArgv = [] } = group?.mark ?? {};
  const spawn = (why: string): Start => ({ how: 'spawn', why });
  const early = (why: string): Start => ({ how: 'early fork', why });

  if (execArgv.length > 0) return spawn('it has its own execArgv');
  if (Object.keys(env).length > 0) return spawn('it has its own env');
  const obstacle = whyNotWith(launchOf(job));
  if (obstacle) return { ...spawn(obstacle), isNews: true };
  if (parts.length > 1) return early('it has tests in several files');
  if (groupNameOf(job) !== undefined) return early('its name is in its variables from the start');
  if (trial?.probing) return early('it is watched from its start');
  const isWhole = file.fileMark ?? file.project.settings.isolate === 'file';
  if (isWhole && !trial) return early('its file is isolated as a whole');
  return { how: 'late fork', why: 'loading its file leaves nothing that forks would share' };
}

/** The path of a file's environment, if it is the project's or one of Jest's own. */
export function environmentOf({ environment, project: { config } }: TestFile): string {
  if (environment === undefined) return config.testEnvironment;
  if (!/^(jest-environment-)?(node|jsdom)$/.test(environment)) return '';
  try {
    return jestPackage('jest-resolve').resolveTestEnvironment({
      rootDir: config.rootDir,
      testEnvironment: environment,
      requireResolveFunction: (name) => require.resolve(name),
    });
  } catch {
    // The load will say what is missing.
    return '';
  }
}
