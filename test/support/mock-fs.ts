import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';
import { node } from './project';

const entry = createRequire(path.join(process.env.TEST_PROJECTS, 'index.js')).resolve('mock-fs');

/**
 * mock-fs 5 cannot load on Node 26, which hides an internal of `fs.readFile` that mock-fs patches.
 */
const hasMockFs = spawnSync(node, [entry]).status === 0;

/** Skips a test where mock-fs cannot load in the projects' Node, even with no Jest. */
export const withMockFs = hasMockFs ? test : test.skip;
