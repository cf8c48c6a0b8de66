import type { TestFile } from '../../plan/test-file';
import { jestPackage } from '../../shared/jest/packages';
import { jestVersion } from '../../shared/jest/version';
import type { Stage } from '../../shared/protocol/events';
import { groupNameOf, launchOf } from '../fresh-process';
import type { Job, Start } from '../job';
import { whyNotWith } from './support';

export type Obstacles = Partial<Record<Stage, string>>;

/**
 * Matches the versions of Jest whose internals are known well enough for a
 * fork to replace the template's test file with its own.
 */
const SWITCHES_FILES = /^(29\.7|30\.[0-5])\./;
let version: string | undefined;

export function findObstacles(job: Job): Obstacles & { shouldWarn?: boolean } {
  const { env = {}, execArgv = [] } = job.group?.mark ?? {};
  if (execArgv.length > 0) return { early: 'it has its own execArgv' };
  if (Object.keys(env).length > 0) return { early: 'it has its own env' };
  const { config, globalConfig } = job.parts[0].file.project;
  if (job.trial && (config.globalSetup ?? globalConfig.globalSetup))
    return { early: 'globalSetup may set other variables before each trial' };
  const early = whyNotWith(launchOf(job));
  if (early) return { early, shouldWarn: true };
  return { 'set-up': whyNotAfterSetUp(job), late: whyNotLate(job) };
}

function whyNotAfterSetUp({ parts, trial }: Job): string | undefined {
  const { config } = parts[0].file.project;
  if (trial) return 'it runs in a search for pollution';
  if (config.snapshotResolver) return "the project's snapshotResolver is given each file's path";
  if (config.runtime) return 'the project has a runtime of its own';
  if (config.detectLeaks) return '--detectLeaks must see its environment go';
  version ??= jestVersion() ?? '';
  return SWITCHES_FILES.test(version)
    ? undefined
    : `set-up forks have not been tried with Jest ${version}`;
}

function whyNotLate(job: Job): string | undefined {
  const { parts, trial } = job;
  const { file } = parts[0];
  if (parts.length > 1) return 'it has tests in several files';
  if (groupNameOf(job) !== undefined)
    return 'the group is named, and its file must load with that name in JEST_ISOLATED_GROUP';
  if (trial?.probing) return 'its shared state is recorded from its start';
  const isWhole = file.fileMark ?? file.project.settings.isolate === 'file';
  return isWhole && !trial ? 'its file is isolated as a whole' : undefined;
}

export function startOf({ early, 'set-up': setUp, late }: Obstacles): Start {
  if (early) return { how: 'spawn', why: early };
  if (!late)
    return { how: 'late fork', why: 'loading its file leaves nothing that forks would share' };
  return setUp ? { how: 'early fork', why: setUp } : { how: 'set-up fork', why: late };
}

export function environmentOf({ environment: { name }, project: { config } }: TestFile): string {
  if (name === undefined) return config.testEnvironment;
  try {
    return jestPackage('jest-resolve').resolveTestEnvironment({
      rootDir: config.rootDir,
      testEnvironment: name,
      requireResolveFunction: (it) => require.resolve(it),
    });
  } catch {
    // A missing test environment is ignored here, since the test file's load will report it.
    return '';
  }
}

export function setUpOf({ environment: { name, options }, project }: TestFile): string {
  return JSON.stringify([project.id, name, options]);
}
