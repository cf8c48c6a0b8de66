import { statSync } from 'node:fs';
import path from 'node:path';
import type { Project } from '../../../plan/project';
import { foldersUpFrom, isInstalled, isWithin } from '../../../shared/system/paths';
import { reachable } from '../../../shared/system/reachable';
import type { Boundary } from '../boundary';
import { isAddonSource } from './addons';
import type { Checklist } from './facts';

/** The config files that Node and transformers find by themselves. A host must have the same ones as Jest's machine. */
const FOUND_BY_TOOLS = [
  ...['package.json', 'tsconfig.json', 'jsconfig.json', '.babelrc', '.swcrc', '.browserslistrc'],
  ...['.babelrc', 'babel.config'].flatMap((stem) =>
    ['json', 'js', 'cjs', 'mjs', 'ts', 'cts', 'mts'].map((extension) => `${stem}.${extension}`),
  ),
];

export function makeChecklist(boundary: Boundary, names: string[], listed: string[]): Checklist {
  const { root, projects } = boundary;
  const folders = projects.flatMap(({ config }) =>
    foldersUpFrom(config.rootDir).filter((it) => isWithin(root, it)),
  );
  const configs = [...new Set(folders)].flatMap((folder) =>
    FOUND_BY_TOOLS.map((name) => path.join(folder, name)),
  );
  return {
    required: [...configs, ...existing(projects.flatMap(filesThatShape))],
    listed,
    addonSources: names.filter(isAddonSource).map((it) => path.join(root, it)),
  };
}

function filesThatShape({ config }: Project): (string | undefined)[] {
  const { transform, resolver, snapshotResolver, testEnvironment } = config;
  return [
    ...transform.flatMap(([, file]) => withOwnRequires(file)),
    resolver,
    snapshotResolver,
    testEnvironment,
  ];
}

/** Lists a transformer and the project's modules that it requires. Jest has loaded each transformer into this process. */
function withOwnRequires(file: string): string[] {
  const requiresOf = (it: string): string[] =>
    require.cache[it]?.children.map(({ filename }) => filename) ?? [];
  return [...reachable([file], (it) => requiresOf(it).filter((other) => !isInstalled(other)))];
}

function existing(files: (string | undefined)[]): string[] {
  return [...new Set(files)].filter((file): file is string =>
    Boolean(file && statSync(file, { throwIfNoEntry: false })?.isFile()),
  );
}
