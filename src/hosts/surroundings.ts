import type { Resources } from '../execute/resources';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import type { HostSpec } from '../options/hosts';
import { resolveSettings, type Settings } from '../options/settings';
import type { Project } from '../plan/project';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { foldersUpFrom, isWithin } from '../system/paths';
import { Boundary } from './boundary';
import type { Surroundings } from './connection';
import { findMiss, listFiles } from './file-list';
import { findRoot } from './root';
import { Sameness } from './sameness/judge';
import { namedVariables } from './setup';
import { Copy } from './ssh/copy';

/** Makes what the connections of a run share. Throws if ssh hosts need a copy that cannot be made. */
export function surroundingsOf(
  hosts: readonly HostSpec[],
  projects: readonly [Project, ...Project[]],
  { globalConfig, guard, runId }: Resources,
): Surroundings {
  const [{ settings }] = projects;
  const root = findRoot(globalConfig.rootDir);
  const needsCopy = hosts.some(({ ssh }) => ssh);
  const patterns = hostFilesOf(projects, root);
  const names = needsCopy ? listFiles(root, patterns) : tryToList(root, patterns);
  if (needsCopy && names) warnOfMiss(root, patterns, names);
  const boundary = new Boundary(root, projects);
  const workFolders = [process.cwd(), ...new Set(projects.map(({ config }) => config.rootDir))];
  const install = settings.hostInstall;
  const variables = namedVariables(projects);
  return {
    registry: guard.registry,
    boundary,
    sameness: new Sameness(boundary, projects, names),
    copy:
      needsCopy && names
        ? new Copy({ root, names, workFolders, install, variables, runId })
        : undefined,
    limit: startLimitOf(settings),
  };
}

/** Milliseconds that each silent step of a host's start may take. */
export function startLimitOf({ stallTimeout }: Settings): number {
  return Math.max(stallTimeout, LEAST_TOOL_LIMIT);
}

/** An exclusion holds for the whole copy, whichever project has it or whichever package around one. */
function hostFilesOf(projects: readonly Project[], root: string): string[] {
  const folders = projects.flatMap(({ config }) => foldersUpFrom(config.rootDir));
  const around = [...new Set(folders)]
    .filter((folder) => isWithin(root, folder))
    .flatMap((rootDir) => resolveSettings({ rootDir }, {}).hostFiles)
    .filter((it) => it.startsWith('!'));
  return [...new Set([...projects.flatMap((it) => it.settings.hostFiles), ...around])];
}

function warnOfMiss(root: string, patterns: string[], names: string[]): void {
  const miss = findMiss(root, patterns, names);
  if (!miss) return;
  warn(
    `"!${miss.glob}" in hostFiles counts from ${root}, so ${miss.sent} is sent to hosts. To exclude it in every folder, write "!**/${miss.glob}".`,
  );
}

/** Hosts that bring their own copy need no git here. Without it, they are only judged more strictly. */
function tryToList(root: string, patterns: string[]): string[] | undefined {
  try {
    return listFiles(root, patterns);
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}
