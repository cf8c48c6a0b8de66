import { existsSync, statSync } from 'node:fs';
import path from 'node:path';
import { type Given, writtenBy } from '../../shared/jest/configs';
import { warn } from '../../shared/jest/warn';
import { resolveSettings } from '../../shared/options/settings';
import { mayMention } from '../../shared/options/text-file';
import { tryOr } from '../../shared/system/fallback';
import { isWithin, relativePath } from '../../shared/system/paths';
import { isProjectsAddon } from './compare/addons';
import { listFiles } from './file-list';
import { matching, parseHostFiles } from './host-files';
import { findRoot } from './root';
import { walk } from './walk';

export const HOW_TO_LEAVE_OUT =
  'If no test depends on that file, list it in .gitignore. If git tracks it, exclude it in the hostFiles setting';

export function filesToSend(root: string, patterns: string[]): string[] {
  const names = list(root, patterns);
  // An exclusion is probably a mistake if it matches nothing from the root, but would in a subfolder.
  for (const glob of parseHostFiles(root, patterns).excluded) {
    const [sent] = matching([`**/${glob}`], names);
    if (!sent || existsSync(path.join(root, glob))) continue;
    warn(
      `"!${glob}" in hostFiles counts from ${root}, so ${sent} is sent to hosts. To exclude it in every folder, write "!**/${glob}".`,
    );
    break;
  }
  return names;
}

/** Lists the files that would be sent, even where git is missing or knows none of them, since nothing is sent by this list. */
export function listProject(root: string, patterns: string[]): string[] {
  const { excluded } = parseHostFiles(root, patterns);
  const byGit = tryOr([], () => list(root, patterns));
  if (byGit.length > 0) return byGit;
  const names = walk(root);
  const dropped = matching(excluded, names);
  return names.filter((name) => !dropped.has(name));
}

/** Returns the paths of the project's files in which two machines must agree. What Jest's runs write is left out. */
export function filesToCompare(root: string, names: readonly string[], given: Given): string[] {
  const outputs = writtenBy(given);
  return names
    .map((name) => path.join(root, name))
    .filter((file) => !outputs.some((it) => isWithin(it, file)) && !isProjectsAddon(file))
    .filter((file) => tryOr(false, () => statSync(file).isFile()));
}

function list(root: string, patterns: string[]): string[] {
  const files = listFiles(root, patterns).map((name) => ({ name, file: path.join(root, name) }));
  const all = files.map(({ file }) => file);
  const withheld = new Set(all.filter(hasHostFiles).flatMap((it) => withheldBy(it, all)));
  return files.filter(({ file }) => !withheld.has(file)).map(({ name }) => name);
}

/** Whether a file is a package.json that mentions `hostFiles`. Only those are parsed, since a fixture may be invalid JSON. */
function hasHostFiles(file: string): boolean {
  if (path.basename(file) !== 'package.json') return false;
  return mayMention(file, /"hostFiles"/);
}

/** Lists the files that a package's own `hostFiles` excludes within its folder. Exclusions outside that folder are ignored. */
function withheldBy(manifest: string, files: string[]): string[] {
  const rootDir = path.dirname(manifest);
  const root = findRoot(rootDir);
  const { excluded } = parseHostFiles(root, resolveSettings({ rootDir }, {}).hostFiles);
  const names = files.filter((it) => isWithin(rootDir, it)).map((it) => relativePath(root, it));
  return [...matching(excluded, names)].map((name) => path.join(root, name));
}
