import { statSync } from 'node:fs';
import path from 'node:path';
import type { Project } from '../../plan/project';
import { namesIn } from '../../system/fallback';
import { foldersUpFrom, isInstalled, isWithin } from '../../system/paths';
import { isAddonSource } from './addons';
import type { Checklist } from './facts';

/** The config files that Node and transformers find by themselves. A host must have the same ones as Jest's machine. */
const FOUND_BY_TOOLS = [
  ...['package.json', 'tsconfig.json', 'jsconfig.json', '.babelrc', '.swcrc', '.browserslistrc'],
  ...['.babelrc', 'babel.config'].flatMap((stem) =>
    ['json', 'js', 'cjs', 'mjs', 'ts', 'cts', 'mts'].map((extension) => `${stem}.${extension}`),
  ),
];
/** Matches Babel and TypeScript config files that are read only if another config file names them. */
const NAMED_BY_CONFIGS = /^(\.babelrc.+|babel\.config\..+|[jt]sconfig.+\.json)$/;

export function makeChecklist(
  root: string,
  projects: readonly Project[],
  names: readonly string[],
): Checklist {
  const folders = projects.flatMap(({ config }) =>
    foldersUpFrom(config.rootDir).filter((it) => isWithin(root, it)),
  );
  const filesNamed = (namesOf: (folder: string) => string[]): string[] =>
    [...new Set(folders)].flatMap((folder) =>
      namesOf(folder).map((name) => path.join(folder, name)),
    );
  const required = [
    ...filesNamed(() => FOUND_BY_TOOLS),
    ...existing(projects.flatMap(filesThatShape)),
  ];
  const named = filesNamed((folder) => namesIn(folder).filter((it) => NAMED_BY_CONFIGS.test(it)));
  return {
    required,
    optional: existing(named).filter((it) => !required.includes(it)),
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
  const found = new Set([file]);
  for (const it of found) {
    for (const { filename } of require.cache[it]?.children ?? [])
      if (!isInstalled(filename)) found.add(filename);
  }
  return [...found];
}

function existing(files: (string | undefined)[]): string[] {
  return [...new Set(files)].filter((file): file is string =>
    Boolean(file && statSync(file, { throwIfNoEntry: false })?.isFile()),
  );
}
