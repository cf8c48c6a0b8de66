import fs from 'node:fs';
import path from 'node:path';
import { node, packageFolder } from './project';
import { isWindows, quote } from './system';

/**
 * Gives a path for a copy of a project, at another depth, from which the same packages are found.
 */
export function placeForCopy(): string {
  return path.join(fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'host-')), "it's a copy");
}

export function copyOf(project, changes = {}): string {
  const folder = placeForCopy();
  fs.cpSync(project.folder, folder, { recursive: true });
  for (const [name, text] of Object.entries(changes)) {
    if (text === null) fs.rmSync(path.join(folder, name));
    else fs.writeFileSync(path.join(folder, name), text as string);
  }
  return folder;
}

/**
 * Gives the flag for a host that is a command. Like a container, that host inherits no variable.
 */
export function hostIn(folder, name, workers = 1): string {
  const bin = quote(path.join(packageFolder, 'dist/bin.js'));
  const start = isWindows
    ? `cd /d ${quote(folder)} && echo Welcome && ${quote(node)} ${quote(path.join(__dirname, 'bare-env.cjs'))} AGENT=`
    : `cd ${quote(folder)} && echo Welcome && exec env -i PATH="$PATH" AGENT=$$ ${quote(node)}`;
  return `--isolated-host=${start} ${bin} --isolated-agent -w${workers} #${name}`;
}

/**
 * Makes every later copy of a project write its notes, with its host's name, to the original
 * project.
 */
export function shareNotes(project): void {
  const kit = project
    .read('kit.cjs')
    .replace('`${__dirname}/notes.jsonl`', JSON.stringify(project.file('notes.jsonl')));
  project.write({
    'kit.cjs': kit.replace(
      'group, ...details',
      'group, host: process.env.JEST_ISOLATED_HOST, ...details',
    ),
  });
}

/**
 * Gives a run's failures without the host's name, and without the column at which V8 has stopped
 * the loop on `loopLine`.
 */
export function failureWords({ failures }, host, loopLine): string[] {
  const varying = new RegExp(`Host: ${host}|(?<=\\.js:${loopLine}):\\d+`, 'g');
  return Object.values(failures).map((text: string) =>
    text.replace(varying, '').replace(/\s+/g, ' ').trim(),
  );
}
