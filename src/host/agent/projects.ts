import { mkdirSync } from 'node:fs';
import type { Config } from '@jest/types';
import type { RemoteJob, Setup } from '../../execute/hosts/messages';
import type { Part } from '../../plan/group';
import { makeProject, type Project } from '../../plan/project';
import { TestFile } from '../../plan/test-file';
import { jestPackage, preloadResolver } from '../../shared/jest/packages';
import { isWithin } from '../../shared/system/paths';
import type { Checkout } from './checkout';

/** Jest's projects as this host sees them. The config comes from Jest's process, so the two cannot disagree. */
export class Projects {
  readonly all: Project[] = [];
  readonly globalConfig: Config.GlobalConfig;

  readonly #checkout: Checkout;
  readonly #files = new Map<string, TestFile>();

  constructor({ globalConfig }: Setup, checkout: Checkout) {
    // The paths in `testNamePattern` are not rewritten for this host, since that pattern matches test names.
    this.globalConfig = {
      ...checkout.inwardAll(globalConfig),
      testNamePattern: globalConfig.testNamePattern,
    };
    this.#checkout = checkout;
  }

  async open({ projects, root }: Setup): Promise<void> {
    for (const given of projects) {
      const config = this.#checkout.inwardConfig(given.config);
      const { settings, mocks } = this.#checkout.inwardAll({ ...given, config: undefined });
      if (!isWithin(root, given.config.cacheDirectory))
        config.cacheDirectory = jestPackage('jest-config').defaults.cacheDirectory;
      mkdirSync(config.cacheDirectory, { recursive: true });
      if (config.resolver) await preloadResolver(config.resolver);
      const context = await jestPackage('jest-runtime').default.createContext(config, {
        maxWorkers: 1,
        watchman: false,
      });
      const env = given.settings.env;
      const project = makeProject(context, this.globalConfig, { ...settings, env });
      this.all.push({ ...project, setup: { ...project.setup, expectedMocks: mocks } });
    }
  }

  partOf({ project: id, path, tests, isDiscovered, ...facts }: RemoteJob['parts'][number]): Part {
    const key = `${id}\0${path}`;
    const project = this.all.find((it) => it.id === id) as Project;
    const test = { path: this.#checkout.inward(path), context: project.context };
    const file = this.#files.get(key) ?? new TestFile(test, project);
    this.#files.set(key, Object.assign(file, facts));
    // The list of tests stays empty on a host, since only Jest's process needs that list.
    if (isDiscovered)
      file.tree ??= { tests: [], snapshotPath: '', loadsPackage: false, modules: [] };
    return { file, tests };
  }
}
