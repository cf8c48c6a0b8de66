import path from 'node:path';

/** The folder of this package's compiled code, with a closing separator. */
export const OWN_FOLDER = path.join(__dirname, '../../');

export function isOwnFile(file: string): boolean {
  return file.startsWith(OWN_FOLDER);
}
