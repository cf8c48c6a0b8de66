import { memoize } from '../system/memoize';
import { type Flags, readFlags } from './flags';
import { resolveSettings, type Settings } from './settings';

interface ProjectOptions {
  rootDir: string;
  runnerOptions?: unknown;
  /** The project's own runner options, if a command has given all projects the same ones. */
  ownRunnerOptions?: unknown;
}

/** The flags of a run and the settings of its projects, each resolved once. Both throw if a value is wrong. */
export class Options {
  flags = readFlags();
  #variable = process.env.JEST_ISOLATED_OPTIONS;
  #settings = rememberSettings(this.flags);

  settingsOf({ rootDir, runnerOptions, ownRunnerOptions }: ProjectOptions): Settings {
    return this.#settings(rootDir)(ownRunnerOptions ?? runnerOptions);
  }

  /** Takes up a change that Jest's config or `globalSetup` has made to JEST_ISOLATED_OPTIONS. */
  followVariable(): void {
    if (this.#variable === process.env.JEST_ISOLATED_OPTIONS) return;
    this.#variable = process.env.JEST_ISOLATED_OPTIONS;
    this.flags = readFlags();
    this.#settings = rememberSettings(this.flags);
  }
}

function rememberSettings(flags: Flags): (rootDir: string) => (runnerOptions: unknown) => Settings {
  return memoize((rootDir) =>
    memoize((runnerOptions) => resolveSettings({ rootDir, runnerOptions }, flags)),
  );
}
