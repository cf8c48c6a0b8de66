import { readdirSync } from 'node:fs';
import path from 'node:path';
import { jestPackage } from '../../shared/jest/packages';
import { nodeFlagsOf } from '../../shared/system/node-flags';
import { isWithin } from '../../shared/system/paths';
import { setVariables } from '../../shared/system/set-variables';
import type { Variables } from '../../shared/system/variables';
import type { Resources } from '../resources';
import { namedMocksOf } from './compare/mocks';
import type { HostContext } from './connection';
import type { Setup } from './messages';
import { outerCheckoutOf } from './root';

const ESM_FLAG = '--experimental-vm-modules';

export function makeSetup(shared: HostContext, resources: Resources): Omit<Setup, 'host' | 'date'> {
  const { root } = shared.boundary;
  const { run, projects, changes, slots, wouldRunInBand, isRepeating, isTraced } = resources;

  return {
    root,
    inner: path.relative(root, process.cwd()),
    outer: outerOf(root),
    // Reporters are not sent to hosts, which need none, since a reporter's options may hold a token.
    globalConfig: { ...run.globalConfig, reporters: [], watchPlugins: [] },
    projects: projects.map((project) => ({
      config: project.config,
      settings: { ...project.settings, hosts: [] },
      mocks: namedMocksOf(project),
    })),
    variables: { ...usualVariables(), ...shared.variables },
    execArgv: nodeFlagsOf().includes(ESM_FLAG) ? [ESM_FLAG] : [],
    checklist: shared.comparison.checklist,
    runId: run.id,
    run: { changes, slots: slots.count, wouldRunInBand, isRepeating, isTraced },
    timeout: Math.max(...projects.map(({ settings }) => settings.hostTimeout)),
  };
}

function outerOf(root: string): Setup['outer'] {
  const folder = outerCheckoutOf(root);
  if (!folder) return undefined;
  const names = readdirSync(folder, { withFileTypes: true })
    .filter((it) => it.isDirectory() && !/^(\.|node_modules$)/.test(it.name))
    .map(({ name }) => name);
  // A host finds its checkout by the names of the top-level folders.
  // The folder that leads to the project's root is not listed, since a plain copy of the project may have that name too.
  const others = names.filter((it) => !isWithin(path.join(folder, it), root));
  return { folder, names: path.dirname(root) === folder ? others : names };
}

/** Returns the variables that hosts always get: colour, and those that the config or `globalSetup` has set. */
function usualVariables(): Variables {
  const color = jestPackage('chalk').supportsColor && {
    FORCE_COLOR: process.env.FORCE_COLOR || '1',
  };
  // On Windows, Babel colours a code frame unless NO_COLOR is set.
  const { NO_COLOR } = process.env;
  return { ...color, ...(NO_COLOR && { NO_COLOR }), ...setVariables() };
}

/** Returns the value of a variable on this machine. A name such as `constructor` is not taken for a variable. */
export function valueOf(name: string): string | undefined {
  return Object.hasOwn(process.env, name) ? process.env[name] : undefined;
}
