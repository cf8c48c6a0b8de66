import fs from 'node:fs';
import { TestEnvironment } from 'jest-environment-node';
import { OF_JEST, OF_NODE } from '../versions/compact.mjs';
import { ON_WINDOWS } from '../windows/compact.mjs';

const COMPACT_SETS = [OF_JEST, OF_NODE, ON_WINDOWS];

/**
 * Makes a Jest environment that runs only the slow tests of a file, or only the others. The tests
 * that are left out are removed, so that no report lists them as skipped.
 */
export function environmentFor({ isSlow }) {
  checkFiles();
  return class extends TestEnvironment {
    constructor(config, context) {
      super(config, context);
      this.file = context.testPath
        .replaceAll('\\', '/')
        .match(/\/e2e\/([^/]+\/[^/]+)\.test\.ts$/)?.[1];
    }

    handleTestEvent({ name }, { rootDescribeBlock }) {
      if (name !== 'run_start') return;
      // Other systems lack some rows of tables, so only Linux declares every test.
      if (process.platform === 'linux') checkNames(this.file, namesIn(rootDescribeBlock));
      prune(rootDescribeBlock, (fullName) => fullName.includes('[slow]') === isSlow);
    }
  };
}

/** Removes the tests whose full names are not wanted, and the blocks that this leaves empty. */
function prune(block, isWanted) {
  block.children = block.children.filter((child) =>
    child.children ? prune(child, isWanted) : isWanted(fullNameOf(child)),
  );
  return block.children.length > 0;
}

function namesIn(block) {
  return block.children.flatMap((child) => (child.children ? namesIn(child) : fullNameOf(child)));
}

function fullNameOf({ name, parent }) {
  return parent.parent ? `${fullNameOf(parent)} ${name}` : name;
}

/** Throws if a compact set lists a file that does not exist. */
function checkFiles() {
  for (const file of COMPACT_SETS.flatMap(Object.keys)) {
    const name = `e2e/${file}.test.ts`;
    if (!fs.existsSync(new URL(`../${name}`, import.meta.url)))
      throw new Error(`A compact set lists test/${name}, which does not exist.`);
  }
}

/** Throws if a compact set lists a name that no test of the file has, as after a test has been renamed. */
function checkNames(file, names) {
  for (const pattern of COMPACT_SETS.flatMap((set) => set[file] ?? [])) {
    if (!names.some((name) => new RegExp(pattern, 'i').test(name)))
      throw new Error(`No test of this file fits "${pattern}" in a compact.mjs.`);
  }
}
