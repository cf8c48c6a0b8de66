import { readdirSync } from 'node:fs';
import path from 'node:path';
import { jestVersion, ownVersion } from '../../../shared/jest/version';
import { digestOf, hashOf } from '../../../shared/system/digest';
import { memoize } from '../../../shared/system/memoize';
import { OWN_FOLDER } from '../../../shared/system/paths';
import type { Build } from './facts';

const digestOfFolder = memoize((folder: string): string => {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const files = names.filter((it) => it.endsWith('.js')).map((it) => path.join(folder, it));
  return hashOf(files.map(digestOf).sort().join());
});

export function thisBuild(): Build {
  return {
    plugin: ownVersion(),
    pluginDigest: digestOfFolder(OWN_FOLDER),
    jest: jestVersion(),
    separator: path.sep,
  };
}

export function compareBuild(theirs: Build): string | undefined {
  const { plugin, pluginDigest, jest, separator } = thisBuild();
  if (theirs.plugin !== plugin)
    return `it has jest-isolated ${theirs.plugin}, and this machine ${plugin}`;
  if (theirs.pluginDigest !== pluginDigest)
    return `it has another build of jest-isolated ${plugin}`;
  if (theirs.jest !== jest) return `it has Jest ${theirs.jest}, and this machine ${jest}`;
  return theirs.separator === separator
    ? undefined
    : 'one of the two machines is Windows, and the other is not';
}
