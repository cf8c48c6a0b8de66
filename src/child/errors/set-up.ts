import type { Circus } from '@jest/types';
import type { Load } from '../load/load';
import type { Call } from '../process/frames';

/** Tells the code of the project's set-up from the code of a test file, though both run as part of the file's tests. */
export class SetUp {
  readonly #load: Load;

  /** The hooks that were declared once the test file had begun to load. All other hooks are the set-up's. */
  readonly #filesHooks = new WeakSet<Circus.Hook>();
  #isInHook = false;

  constructor(load: Load) {
    this.#load = load;
  }

  onEvent(event: Circus.Event, state: Circus.State): void {
    switch (event.name) {
      case 'add_hook': {
        const hook = state.currentDescribeBlock.hooks.at(-1);
        return void (hook && this.#load.transformer.hasTestFile && this.#filesHooks.add(hook));
      }
      case 'hook_start':
        return void (this.#isInHook = !this.#filesHooks.has(event.hook));
      case 'hook_success':
      case 'hook_failure':
        return void (this.#isInHook = false);
    }
  }

  /**
   * Whether the set-up is behind a call. `calls` is the stack from the innermost loading module inwards, if a module
   * `isLoading`. A module that the set-up merely loads may be the code under test, so its top level does not count.
   */
  isBehind(calls: Call[], isLoading: boolean): boolean {
    const { file, project, transformer } = this.#load;
    const { setupFiles, setupFilesAfterEnv } = project.config;
    const own = [transformer.environmentFile, ...setupFiles, ...setupFilesAfterEnv];
    if (calls.some((it) => it.file === file.path)) return false;
    // A set-up file's frame shows even where no hook runs, as when the set-up wraps the body of each test.
    if (calls.some((it) => !it.isAsync && own.includes(it.file))) return true;
    return !isLoading && (this.#isInHook || !transformer.hasTestFile);
  }
}
