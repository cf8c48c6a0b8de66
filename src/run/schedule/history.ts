import { existsSync, readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import * as v from '@badrap/valita';
import { type Group, titleOf } from '../../plan/group';
import type { Project } from '../../plan/project';
import type { TestFile } from '../../plan/test-file';
import { replaceFile } from '../../shared/options/text-file';
import { hashOf } from '../../shared/system/digest';
import { tryOr } from '../../shared/system/fallback';
import { itemAt } from '../../shared/system/lists';
import { memoize } from '../../shared/system/memoize';

const VERSION = 1;
/** The most durations that the history keeps, since titles with a date or a random value would pile up for ever. */
const MOST_DURATIONS = 50_000;

/** The modules that an unmarked file has loaded, and a digest of their sizes and times. */
interface Plain {
  modules: string[];
  stamp: string;
}

const STORED = v.object({
  version: v.literal(VERSION),
  /** Each group with its milliseconds. */
  durations: v.array(v.tuple([v.string(), v.number()])),
  modules: v.array(v.string()),
  /** Each unmarked file with its stamp, and with the indexes of its modules in `modules`. */
  plain: v.array(v.tuple([v.string(), v.string(), v.array(v.number())])),
});

type Stored = v.Infer<typeof STORED>;

/** Keeps durations and unmarked files from earlier runs in Jest's cache. The history only affects speed. */
export class History {
  readonly #file: string;
  readonly #openedAt = Date.now();
  readonly #discovered = new Map<string, string[] | undefined>();
  /** One shared string for each module's path, which saves memory when many files load the module. */
  readonly #share = memoize((file: string) => file);
  #statOf = statsBefore(this.#openedAt);
  #durations = new Map<string, number>();
  #plain = new Map<string, Plain>();
  #hasChanged = false;

  constructor({ config, id }: Project) {
    this.#file = path.join(config.cacheDirectory, 'jest-isolated', `history-${id}.json`);
    // A missing or corrupt history file counts as empty.
    if (config.cache) tryOr(undefined, () => this.#read());
  }

  get hasNamedGroups(): boolean {
    return [...this.#durations.keys()].some((key) => key.startsWith('named '));
  }

  durationOf(group: Group): number | undefined {
    return this.#durations.get(keyOf(group));
  }

  /** Whether a file had no mark at its last load, and nothing that it loaded has changed since. */
  isPlain(file: TestFile): boolean {
    const plain = this.#plain.get(file.path);
    return plain !== undefined && plain.stamp === this.#stampOf(withRules(file, plain.modules));
  }

  noteDuration(group: Group, milliseconds: number): void {
    this.#durations.delete(keyOf(group));
    this.#durations.set(keyOf(group), Math.round(milliseconds));
    this.#hasChanged = true;
  }

  /** Records the modules that an unmarked file has loaded. Omit `modules` if the file may have marks. */
  noteFile(file: TestFile, modules?: string[]): void {
    const shared = modules?.map(this.#share);
    this.#discovered.set(file.path, shared && withRules(file, shared));
  }

  save(): void {
    if (!this.#hasChanged) return;
    const modules = new Map<string, number>();
    const numberOf = (file: string): number =>
      modules.get(file) ?? modules.set(file, modules.size).size - 1;
    const plain = [...(this.hasNamedGroups ? this.#currentPlain() : [])].map(
      ([file, it]): Stored['plain'][number] => [file, it.stamp, it.modules.map(numberOf)],
    );
    const durations = [...this.#durations].slice(-MOST_DURATIONS);
    const stored: Stored = { version: VERSION, durations, modules: [...modules.keys()], plain };
    // A failure to write the history is ignored, since the history only affects speed.
    tryOr(undefined, () => replaceFile(this.#file, JSON.stringify(stored)));
  }

  #currentPlain(): Map<string, Plain> {
    const plain = new Map([...this.#plain].filter(([file]) => existsSync(file)));
    this.#statOf = statsBefore(this.#openedAt);
    for (const [file, modules] of this.#discovered) {
      const stamp = modules && this.#stampOf(modules);
      if (modules && stamp) plain.set(file, { modules, stamp });
      else plain.delete(file);
    }
    return plain;
  }

  #read(): void {
    const { durations, modules, plain } = STORED.parse(
      JSON.parse(readFileSync(this.#file, 'utf8')),
    );
    this.#durations = new Map(durations);
    this.#plain = new Map(
      plain.map(([file, stamp, numbers]) => [
        file,
        { stamp, modules: numbers.map((number) => itemAt(modules, number)) },
      ]),
    );
  }

  /** Digests the modules' sizes and times. Returns `undefined` if one is gone, or was written during this run. */
  #stampOf(modules: string[]): string | undefined {
    const stamps = modules.map(this.#statOf);
    return stamps.includes(undefined) ? undefined : hashOf(stamps.join());
  }
}

/** Returns a function that describes a file's size and time, if the file is older than `time`. It reads each file once. */
function statsBefore(time: number): (file: string) => string | undefined {
  return memoize((file) => {
    const stats = tryOr(undefined, () => statSync(file));
    return stats && stats.ctimeMs < time ? `${file} ${stats.size} ${stats.ctimeMs}` : undefined;
  });
}

function keyOf(group: Group): string {
  return `${group.name === undefined ? 'unnamed' : 'named'} ${titleOf(group)}`;
}

/** Adds to a file's modules those that can mark its tests from outside: set-up files and `groupBy`. */
function withRules({ project: { settings, config } }: TestFile, modules: string[]): string[] {
  const rules = settings.groupBy ? [settings.groupBy] : [];
  return [...new Set([...modules, ...config.setupFilesAfterEnv, ...rules])];
}
