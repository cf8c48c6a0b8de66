import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { linkPackage } from './link-package.cjs';

/** Makes a folder outside the checkout in which the built package is installed beside Jest. */
export default function setUp() {
  // The version matrix brings a real installation of its own.
  const installed = process.env.TEST_INSTALLATION;
  const root = fs.realpathSync(fs.mkdtempSync(path.join(installed ?? os.tmpdir(), 'projects-')));
  process.env.TEST_PROJECTS = root;
  if (!installed) linkPackage(root);
}
