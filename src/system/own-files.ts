import path from 'node:path';

const OWN_FOLDER = path.dirname(__dirname) + path.sep;

export function isOwnFile(file: string): boolean {
  return file.startsWith(OWN_FOLDER);
}
