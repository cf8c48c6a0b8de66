// The project's `setupFiles`. Stock Jest runs this file afresh for each test file.
globalThis.loadedFiles = [];
if (globalThis.FORBIDS_SHARING) Math.random();
