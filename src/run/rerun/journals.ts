// Each of Jest's configs has a folder in the cache, with a journal for each project. A project's `id` cannot name a
// journal, since that id depends on the project's place in the list.
import { existsSync, rmSync } from 'node:fs';
import path from 'node:path';
import { inspect, parseArgs } from 'node:util';
import type { TestContext } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Given } from '../../shared/jest/configs';
import { jestPackage } from '../../shared/jest/packages';
import { hashOf } from '../../shared/system/digest';
import { namesIn, tryOr } from '../../shared/system/fallback';
import { memoize } from '../../shared/system/memoize';
import { type FileRecord, hasWork } from './file-record';
import { Journal } from './journal';

/** The version of the journal's format. It is part of the folder's name, so that no release reads another format. */
const VERSION = 2;

/** The journals of a run's projects, each read once. */
export class Journals {
  readonly #given: Given;
  readonly #placeOf = memoize((config: Config.ProjectConfig) => placeOf(config, this.#given));
  readonly opened = new Map<string, Journal>();

  constructor(given: Given) {
    this.#given = given;
  }

  of(config: Config.ProjectConfig): Journal {
    const file = this.#placeOf(config);
    const journal = this.opened.get(file) ?? new Journal(file);
    this.opened.set(file, journal);
    return journal;
  }

  /** Moves the records of projects that the config no longer has, as after a rename, to each project that has their files. */
  inherit(): void {
    const { configs } = this.#given;
    const own = configs.map((config) => this.#placeOf(config));
    const all = [...new Set(own.map((it) => path.dirname(it)))].flatMap((folder) =>
      namesIn(folder).map((name) => path.join(folder, name)),
    );
    for (const place of all.filter((it) => it.endsWith('.jsonl') && !own.includes(it))) {
      const former = new Journal(place);
      for (const file of former.files) {
        const heirs = configs.filter((config) => isTestFile(file, config));
        for (const config of heirs) this.of(config).add(file, former.get(file));
        if (heirs.length > 0 || !hasWork(former.get(file)) || !existsSync(file)) former.set(file);
      }
      if (former.files.length === 0) tryOr(undefined, () => rmSync(place));
    }
  }
}

export function isTestFile(file: string, config: Config.ProjectConfig): boolean {
  const { SearchSource } = jestPackage('@jest/core');
  return new SearchSource({ config } as TestContext).isTestFilePath(file);
}

/** Whether a file was in a named group at its last run, and the project still takes its path for a test file's. */
export function isMember(
  file: string,
  { groups }: FileRecord,
  group: string,
  config: Config.ProjectConfig,
): boolean {
  return Boolean(groups?.includes(group)) && isTestFile(file, config);
}

function placeOf(config: Config.ProjectConfig, { globalConfig, options }: Given): string {
  const { rootDir, projects } = globalConfig;
  const folder = hashOf([rootDir, configFlag(rootDir), options.flags.each].join('\0'));
  const content = (): string => inspect({ ...config, id: '' }, { depth: 4 });
  const { displayName, testEnvironment } = config;
  const name = displayName ? displayName.name + testEnvironment : projects.length > 1 && content();
  const file = `${hashOf(`${config.rootDir}\0${name}`)}.jsonl`;
  const parts = ['jest-isolated', `last-run-${VERSION}-${folder.slice(0, 16)}`, file];
  return path.join(config.cacheDirectory, ...parts);
}

/** Returns the file that `--config` names, unless Jest would find that file by itself. */
function configFlag(rootDir: string): string {
  const options = { config: { type: 'string', short: 'c' } } as const;
  const { config = 'package.json' } = parseArgs({ options, strict: false }).values;
  const { dir, base } = path.parse(path.resolve(String(config)));
  const isUsual =
    /^(package\.json|jest\.config\.\w+)$/.test(base) && [rootDir, process.cwd()].includes(dir);
  return isUsual ? '' : path.join(dir, base);
}
