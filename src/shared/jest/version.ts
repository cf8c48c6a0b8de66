import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { UsageError } from '../options/checks';
import { readOrEmpty, tryOr } from '../system/fallback';
import { jestHasChanged, MENTIONS, useJestVersion } from './internals';
import { findCoreFrom, jestPath } from './packages';

interface Manifest {
  version?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export function checkJestVersion(): void {
  const version = jestVersion() ?? '';
  useJestVersion(version);
  if (/^(29\.7|30)\./.test(version)) return checkMentions(version);
  const owner = findPackageThatBringsJest();
  const advice = owner
    ? `, which ${owner} brings. ${owner} runs its own copy whatever else is installed, so the tests ` +
      `need a version of it that has a newer Jest, or a Jest config that does without it.`
    : '. Install jest@30.';
  throw new UsageError(`jest-isolated needs Jest 29.7 or 30, and this is Jest ${version}${advice}`);
}

export function describeVersions(): string {
  return `jest-isolated ${ownVersion()}, with Jest ${jestVersion()}`;
}

export function ownVersion(): string {
  return readManifest(require.resolve('../../../package.json')).version ?? '';
}

export function jestVersion(): string | undefined {
  return readManifest(path.join(jestPath('@jest/core'), '../../package.json')).version;
}

function readManifest(file: string): Manifest {
  return module.require(file) as Manifest;
}

function findPackageThatBringsJest(): string | undefined {
  const project = path.resolve('package.json');
  const { dependencies, devDependencies } = tryOr(undefined, () => readManifest(project)) ?? {};
  const folders = createRequire(project).resolve.paths('any') ?? [];
  const bringsIt = (manifest: string): boolean =>
    tryOr(
      false,
      () =>
        Boolean(readManifest(manifest).dependencies?.jest) &&
        findCoreFrom(realpathSync(manifest)) === jestPath('@jest/core'),
    );
  return Object.keys({ ...dependencies, ...devDependencies }).find((name) =>
    folders.some((folder) => bringsIt(path.join(folder, name, 'package.json'))),
  );
}

function checkMentions(version: string): void {
  const rankOf = (it: string): number => 1000 * parseInt(it) + Number(it.split('.')[1]);
  for (const [since, where, names] of MENTIONS) {
    if (rankOf(version) < rankOf(since)) continue;
    const source = readOrEmpty(jestPath(where), 'latin1');
    const missing = names.find((name) => !new RegExp(`\\b${name}\\b`).test(source));
    if (missing) jestHasChanged(`${where} has no ${missing}`);
  }
}
