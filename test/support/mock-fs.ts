import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import path from 'node:path';
import { node } from './project';

const entry = createRequire(path.join(process.env.TEST_PROJECTS, 'index.js')).resolve('mock-fs');

/** As it loads, mock-fs 5 patches an internal of `fs.readFile` that Node 26 no longer shows it. */
const hasMockFs = spawnSync(node, [entry]).status === 0;

/** Skips a test where mock-fs cannot load in the projects' Node, even with no Jest. */
export const withMockFs = hasMockFs ? test : test.skip;
