import { digestOf } from '../system/digest';

/** By Jest's `Test`: the project's files that loading it took, for the reporter that writes a shard's results. */
export const inputsOfTest = new WeakMap<object, string[]>();

const firstDigests = new Map<string, string | null>();

export function noteInputs(test: object, files: string[]): void {
  inputsOfTest.set(test, files);
  files.forEach(firstDigestOf);
}

/** As the file stood when it was first asked about. */
export function firstDigestOf(file: string): string | null {
  if (!firstDigests.has(file)) firstDigests.set(file, digestOf(file));
  return firstDigests.get(file) ?? null;
}
