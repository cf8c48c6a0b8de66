// Decides which files hosts should have, by the `hostFiles` of every project and package in the copy.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { fromCommand } from '../jest/sequencing';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import { resolveSettings } from '../options/settings';
import { type Project, relativePath } from '../plan/project';
import { isOwnFile } from '../system/own-files';
import { foldersUpFrom, isWithin } from '../system/paths';
import { findMiss, listFiles } from './file-list';
import { matching, parseHostFiles } from './host-files';
import { findRoot } from './root';

/** Lists the files of the copy over ssh. Throws if git cannot answer. */
export function filesToSend(root: string, projects: readonly Project[]): string[] {
  const { patterns, names } = list(root, projects);
  const miss = findMiss(root, patterns, names);
  if (miss) {
    warn(
      `"!${miss.glob}" in hostFiles counts from ${root}, so ${miss.sent} is sent to hosts. To exclude it in every folder, write "!**/${miss.glob}".`,
    );
  }
  return names;
}

/** Hosts that bring their own copy need no git here. Without it, they are only judged more strictly. */
export function filesToCompare(root: string, projects: readonly Project[]): string[] | undefined {
  try {
    return list(root, projects).names;
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
}

function list(root: string, projects: readonly Project[]): { patterns: string[]; names: string[] } {
  const patterns = patternsOf(root, projects);
  const files = listFiles(root, patterns).map((name) => ({ name, file: path.join(root, name) }));
  const all = files.map(({ file }) => file);
  const withheld = new Set(all.filter(hasHostFiles).flatMap((it) => withheldBy(it, all)));
  const names = files.filter(({ file }) => !withheld.has(file)).map(({ name }) => name);
  return { patterns, names };
}

/**
 * An exclusion holds for the whole copy if any project of the config has it, even one with no test to
 * run, or any package around such a project.
 */
function patternsOf(root: string, projects: readonly Project[]): string[] {
  const configs = fromCommand.configs ?? projects.map(({ config }) => config);
  const folders = new Set(configs.flatMap(({ rootDir }) => foldersUpFrom(rootDir)));
  const around = [...folders].filter((it) => isWithin(root, it)).map((rootDir) => ({ rootDir }));
  const exclusions = [...configs.filter(({ runner }) => isOwnFile(runner)), ...around]
    .flatMap((config) => resolveSettings(config, {}).hostFiles)
    .filter((it) => it.startsWith('!'));
  return [...new Set([...projects.flatMap(({ settings }) => settings.hostFiles), ...exclusions])];
}

/** A package.json that is only a fixture may hold anything, so few are parsed. */
function hasHostFiles(file: string): boolean {
  if (path.basename(file) !== 'package.json') return false;
  try {
    return readFileSync(file, 'latin1').replaceAll('\0', '').includes('"hostFiles"');
  } catch {
    // The copy reports a file that it cannot read.
    return false;
  }
}

/** The files in a package's own folder that it excludes. Its other exclusions are for its own runs. */
function withheldBy(manifest: string, files: string[]): string[] {
  const rootDir = path.dirname(manifest);
  const root = findRoot(rootDir);
  const { excluded } = parseHostFiles(root, resolveSettings({ rootDir }, {}).hostFiles);
  const names = files.filter((it) => isWithin(rootDir, it)).map((it) => relativePath(root, it));
  return [...matching(excluded, names, root)].map((name) => path.join(root, name));
}
