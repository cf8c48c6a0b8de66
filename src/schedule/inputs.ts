import { rememberDigests } from '../system/digest';

/** By Jest's `Test`: the project's files that loading it took, for the reporter that writes a shard's results. */
export const inputsOfTest = new WeakMap<object, string[]>();

/** As the file stood when it was first asked about. */
export const firstDigestOf = rememberDigests();

export function noteInputs(test: object, files: string[]): void {
  inputsOfTest.set(test, files);
  files.forEach(firstDigestOf);
}
