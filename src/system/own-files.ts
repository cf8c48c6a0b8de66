import path from 'node:path';

const OWN_FOLDER = path.dirname(__dirname) + path.sep;

/** Whether a file belongs to jest-isolated itself. */
export function isOwnFile(file: string): boolean {
  return file.startsWith(OWN_FOLDER);
}
