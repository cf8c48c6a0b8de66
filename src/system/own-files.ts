import path from 'node:path';

const OWN_FOLDER = path.dirname(__dirname) + path.sep;

/** Whether a file is one of this package's. */
export function isOwnFile(file: string): boolean {
  return file.startsWith(OWN_FOLDER);
}
