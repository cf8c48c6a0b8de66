import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import path from 'node:path';
import type { Resources } from '../execute/resources';
import { jestPackage } from '../jest/packages';
import type { Project } from '../plan/project';
import { setVariables } from '../system/set-variables';
import { isInstalled } from './installed';
import type { Setup } from './messages';

export const LOCKFILE =
  /^(package-lock\.json|npm-shrinkwrap\.json|yarn\.lock|pnpm-lock\.yaml|bun\.lockb?)$/;
/** What transformers and Node read for themselves. */
const TOOL_CONFIG =
  /^(package\.json|\.babelrc.*|babel\.config\..+|[jt]sconfig.*\.json|\.swcrc|\.browserslistrc)$/;
const ESM_FLAG = '--experimental-vm-modules';

/** The folder of which hosts have a copy: the project's package, or the workspace that installs it. */
export function findRoot(rootDir: string): string {
  // A stray package.json there must not have the whole of it copied.
  const folders = foldersUpFrom(rootDir).filter((it) => it === rootDir || !isWithin(it, homedir()));
  const [nearest = rootDir, ...outer] = folders.filter((it) =>
    existsSync(path.join(it, 'package.json')),
  );
  const isWorkspace = (folder: string): boolean =>
    existsSync(path.join(folder, 'pnpm-workspace.yaml')) ||
    /"workspaces"\s*:/.test(readFileSync(path.join(folder, 'package.json'), 'utf8'));
  return list(nearest).some((name) => LOCKFILE.test(name))
    ? nearest
    : (outer.find(isWorkspace) ?? nearest);
}

/** All that an agent needs of this run, less its own name. */
export function makeSetup(
  root: string,
  projects: readonly Project[],
  resources: Resources,
): Omit<Setup, 'host' | 'date'> {
  const { globalConfig, changes, runId, slots, isSmall, isRepeating } = resources;
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  const color = jestPackage('chalk').supportsColor && {
    FORCE_COLOR: process.env.FORCE_COLOR || '1',
  };
  return {
    root,
    inner: path.relative(root, process.cwd()),
    // A reporter's options may hold a token, and a host needs none of them.
    globalConfig: { ...globalConfig, reporters: [], watchPlugins: [] },
    projects: projects.map(({ config, settings }) => ({
      config,
      settings: { ...settings, hosts: [] },
    })),
    changes: Object.fromEntries(
      (['changedFiles', 'sourcesRelatedToTestsInChangedFiles'] as const).map((key) => [
        key,
        changes[key] && [...changes[key]],
      ]),
    ),
    variables: { ...color, ...setVariables() },
    execArgv: flags.includes(ESM_FLAG) ? [ESM_FLAG] : [],
    checked: [...new Set(projects.flatMap((project) => filesThatShape(project, root)))],
    run: { runId, slots, isSmall, isRepeating },
    timeout: Math.max(...projects.map(({ settings }) => settings.hostTimeout)),
  };
}

function filesThatShape({ config, setup }: Project, root: string): string[] {
  const folders = foldersUpFrom(config.rootDir).filter((it) => isWithin(root, it));
  const configs = folders.flatMap((folder) =>
    list(folder)
      .filter((name) => TOOL_CONFIG.test(name))
      .map((name) => path.join(folder, name)),
  );
  // A host that lacked a manual mock would load the real module, and that would match.
  const { mocks } = setup.moduleMap as { mocks: [name: string, file: string][] };
  const { transform, resolver, snapshotResolver, testEnvironment } = config;
  const tools = [
    ...transform.flatMap(([, file]) => withOwnRequires(file)),
    resolver,
    snapshotResolver,
    testEnvironment,
  ];
  return [
    ...configs,
    ...mocks.map(([, file]) => path.resolve(config.rootDir, file)),
    ...tools,
  ].filter((file): file is string =>
    Boolean(file && statSync(file, { throwIfNoEntry: false })?.isFile()),
  );
}

/** Jest has loaded each transformer into this process. */
function withOwnRequires(file: string): string[] {
  const found = new Set([file]);
  for (const it of found) {
    for (const { filename } of require.cache[it]?.children ?? [])
      if (!isInstalled(filename)) found.add(filename);
  }
  return [...found];
}

export function isWithin(folder: string, file: string): boolean {
  return file === folder || file.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}

export function foldersUpFrom(folder: string): string[] {
  const parent = path.dirname(folder);
  return parent === folder ? [folder] : [folder, ...foldersUpFrom(parent)];
}

function list(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
