/** The project's modules that each test file has loaded, for the reporter that writes a shard's results. */
export const inputsOfTest = new WeakMap<object, string[]>();
