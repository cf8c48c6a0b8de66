import fs from 'node:fs';
import path from 'node:path';

/** Writes content to a new file, and returns its path. */
export function saved(content) {
  const file = path.join(fs.mkdtempSync(path.join(process.env.TEST_PROJECTS, 'input-')), 'file');
  fs.writeFileSync(file, content);
  return file;
}
