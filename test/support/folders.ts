import fs from 'node:fs';
import path from 'node:path';

/** Writes files, with their folders, and gives the folder back. */
export function fill(folder, files): string {
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text as string);
  }
  return folder;
}

export function folderWith(files): string {
  return fill(fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'folder-')), files);
}

/**
 * Gives the content, mode and change time of everything in a folder, by name, so that any write
 * shows.
 */
export function stateOf(folder) {
  const describe = (name) => {
    const file = path.join(folder, name);
    const stats = fs.lstatSync(file);
    const content = stats.isFile() ? fs.readFileSync(file, 'utf8') : undefined;
    return [
      name.replaceAll(path.sep, '/'),
      { content, mode: stats.mode, changedAt: stats.ctimeMs },
    ];
  };
  return Object.fromEntries(['.', ...fs.readdirSync(folder, { recursive: true })].map(describe));
}
