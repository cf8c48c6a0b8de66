// Comparing only the loaded files would miss a manual mock that a host lacks, since the host would load the real module.
// So a mock is compared whenever Jest looks for one.
import { existsSync } from 'node:fs';
import path from 'node:path';
import type { Project } from '../../../plan/project';
import { isInstalled } from '../../../shared/system/paths';

export function namedMocksOf({ config, setup }: Project): [name: string, file: string][] {
  const { mocks } = setup.moduleMap as { mocks: [name: string, file: string][] };
  return mocks.map(([name, file]) => [name, path.resolve(config.rootDir, file)]);
}

export function mockBeside(file: string): string | undefined {
  const mock = path.join(path.dirname(file), '__mocks__', path.basename(file));
  return !isInstalled(file) && existsSync(mock) ? mock : undefined;
}
