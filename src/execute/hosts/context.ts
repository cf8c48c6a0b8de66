import type { HostSpec } from '../../shared/options/hosts';
import type { Resources } from '../resources';
import { Boundary } from './boundary';
import { HostComparison } from './compare/comparison';
import type { HostContext } from './connection';
import { gatherHostSettings } from './host-settings';
import { filesToCompare, filesToSend, listProject } from './project-files';
import { findRoot } from './root';
import { startLimitOf } from './slots';
import { Copy } from './ssh/copy';

export function makeHostContext(hosts: readonly HostSpec[], resources: Resources): HostContext {
  const { run, guard, projects } = resources;
  const [{ settings }] = projects;
  const root = findRoot(run.globalConfig.rootDir);
  const needsCopy = hosts.some(({ ssh }) => ssh);

  const { patterns, variables, installs } = gatherHostSettings(root, run, settings.hosts);
  const names = needsCopy ? filesToSend(root, patterns) : listProject(root, patterns);
  const compared = hosts.some(({ command }) => command) ? filesToCompare(root, names, run) : [];
  const boundary = new Boundary(root, projects);
  const workFolders = [process.cwd(), ...new Set(projects.map(({ config }) => config.rootDir))];
  return {
    registry: guard.registry,
    boundary,
    comparison: new HostComparison(boundary, names, compared),
    // The copy on an ssh host has just been made from the listed files. A run with several runners
    // connects to a host again, when its tests may have changed the project's files there.
    needsComparing: ({ name, command }) =>
      Boolean(command) && run.warnings.isNew(`compare ${name} ${command}`),
    copy: needsCopy
      ? new Copy({ root, names, workFolders, installs, variables, runId: run.id })
      : undefined,
    variables,
    limit: startLimitOf(settings),
  };
}
