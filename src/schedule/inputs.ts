import { rememberDigests } from '../system/digest';

/** The project's files that each test file has loaded, for the reporter that writes a shard's results. */
export const inputsOfTest = new WeakMap<object, string[]>();

/** Returns a file's digest as it was at the first call for that file. */
export const firstDigestOf = rememberDigests();

export function noteInputs(test: object, files: string[]): void {
  inputsOfTest.set(test, files);
  files.forEach(firstDigestOf);
}
