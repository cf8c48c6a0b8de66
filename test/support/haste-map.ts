import fs from 'node:fs';
import path from 'node:path';
import { runInThisContext } from 'node:vm';

/** Loads a package outside the sandbox, where the Jest that runs these tests has loaded it already. */
const load = runInThisContext('process')
  .mainModule.require('node:module')
  .createRequire(__filename);

const QUIET = { log() {}, warn() {}, error() {} };

/**
 * Puts a project's Haste map, which is Jest's index of its files, into Jest's cache. Otherwise Jest
 * would start a process for each worker just to read the files, which is a tenth of a small run. If
 * the project's config asks for another map, Jest builds that map as usual.
 */
export async function cacheHasteMap(rootDir, cacheDirectory) {
  fs.mkdirSync(cacheDirectory, { recursive: true });
  const given = { rootDir, cacheDirectory, haste: { forceNodeFilesystemAPI: true } };
  const configPath = path.join(rootDir, 'package.json');
  // The map's name depends on the config's path, and on the project's place among the projects.
  const { options } = await load('jest-config').normalize(given, {}, configPath, 0);
  const map = await load('jest-runtime').default.createHasteMap(options, {
    console: QUIET,
    maxWorkers: 1,
    watchman: false,
  });
  // A folder that cannot be indexed, such as one with a broken package.json, is left to the run itself.
  await map.build().catch(() => {});
}
