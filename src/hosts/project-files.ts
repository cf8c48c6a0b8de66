import path from 'node:path';
import { warn } from '../jest/warn';
import { UsageError } from '../options/checks';
import { resolveSettings } from '../options/settings';
import { readOrEmpty } from '../system/fallback';
import { isWithin, relativePath } from '../system/paths';
import { findMiss, listFiles } from './file-list';
import { matching, parseHostFiles } from './host-files';
import { findRoot } from './root';

export function filesToSend(root: string, patterns: string[]): string[] {
  const names = list(root, patterns);
  const miss = findMiss(root, patterns, names);
  if (miss) {
    warn(
      `"!${miss.glob}" in hostFiles counts from ${root}, so ${miss.sent} is sent to hosts. To exclude it in every folder, write "!**/${miss.glob}".`,
    );
  }
  return names;
}

/**
 * Lists the files to compare with hosts that have their own checkout.
 * Returns `undefined` if git cannot list them, and every loaded file of the project must then match.
 */
export function filesToCompare(root: string, patterns: string[]): string[] | undefined {
  try {
    return list(root, patterns);
  } catch (error) {
    if (error instanceof UsageError) return undefined;
    throw error;
  }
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
  return readOrEmpty(file, 'latin1').replaceAll('\0', '').includes('"hostFiles"');
}

/** Lists the files that a package's own `hostFiles` excludes within its folder. Exclusions outside that folder are ignored. */
function withheldBy(manifest: string, files: string[]): string[] {
  const rootDir = path.dirname(manifest);
  const root = findRoot(rootDir);
  const { excluded } = parseHostFiles(root, resolveSettings({ rootDir }, {}).hostFiles);
  const names = files.filter((it) => isWithin(rootDir, it)).map((it) => relativePath(root, it));
  return [...matching(excluded, names, root)].map((name) => path.join(root, name));
}
