import { readFlags } from './flags';
import { resolveSettings, type Settings } from './settings';

type Config = Parameters<typeof resolveSettings>[0];

/** The flags of a run and the settings of its projects, each resolved once. Both throw if a value is wrong. */
export class Options {
  flags = readFlags();
  readonly #settings = new Map<string, Settings>();
  #variable = process.env.JEST_ISOLATED_OPTIONS;

  settingsOf(config: Config): Settings {
    const { rootDir, runnerOptions, ownRunnerOptions = runnerOptions } = config;
    const key = JSON.stringify([rootDir, ownRunnerOptions ?? {}]);
    const settings = this.#settings.get(key) ?? resolveSettings(config, this.flags);
    this.#settings.set(key, settings);
    return settings;
  }

  /** Takes up a change that Jest's config or `globalSetup` has made to JEST_ISOLATED_OPTIONS. */
  followVariable(): void {
    if (this.#variable === process.env.JEST_ISOLATED_OPTIONS) return;
    this.#variable = process.env.JEST_ISOLATED_OPTIONS;
    this.flags = readFlags();
    this.#settings.clear();
  }
}
