import type { Project } from '../../plan/project';
import { fromCommand } from '../../shared/jest/sequencing';
import { isFirstTime } from '../../shared/jest/warn';
import type { HostSpec } from '../../shared/options/hosts';
import type { Settings } from '../../shared/options/settings';
import type { NonEmpty } from '../../shared/system/lists';
import type { Resources } from '../resources';
import { LEAST_TOOL_LIMIT } from '../supervise/watchdog';
import { Boundary } from './boundary';
import { HostComparison } from './compare/comparison';
import type { HostContext } from './connection';
import { gatherHostSettings } from './host-settings';
import { filesToCompare, filesToSend, listProject } from './project-files';
import { findRoot } from './root';
import { Copy } from './ssh/copy';

export function makeHostContext(
  hosts: readonly HostSpec[],
  projects: NonEmpty<Project>,
  { globalConfig, guard, runId, once }: Resources,
): HostContext {
  const [{ settings }] = projects;
  const root = findRoot(globalConfig.rootDir);
  const needsCopy = hosts.some(({ ssh }) => ssh);
  const given = {
    globalConfig,
    configs: fromCommand.configs ?? projects.map(({ config }) => config),
  };
  const { patterns, variables, installs } = gatherHostSettings(root, given, settings.hosts);
  const names = needsCopy ? filesToSend(root, patterns) : listProject(root, patterns);
  const compared = hosts.some(({ command }) => command) ? filesToCompare(root, names, given) : [];
  const boundary = new Boundary(root, projects);
  const workFolders = [process.cwd(), ...new Set(projects.map(({ config }) => config.rootDir))];
  return {
    registry: guard.registry,
    boundary,
    comparison: new HostComparison(boundary, projects, names, compared),
    // The copy on an ssh host has just been made from the listed files. A run with several runners
    // connects to a host again, when its tests may have changed the project's files there.
    needsComparing: ({ name, command }) =>
      Boolean(command) && isFirstTime(`compare ${name} ${command}`, once),
    copy: needsCopy
      ? new Copy({ root, names, workFolders, installs, variables, runId })
      : undefined,
    variables,
    limit: startLimitOf(settings),
  };
}

export function startLimitOf({ stallTimeout }: Settings): number {
  return Math.max(stallTimeout, LEAST_TOOL_LIMIT);
}
