import { readdirSync } from 'node:fs';
import path from 'node:path';
import { jestVersion, ownVersion } from '../../../shared/jest/version';
import { digestOf, hashOf } from '../../../shared/system/digest';
import { OWN_FOLDER } from '../../../shared/system/paths';
import type { Build } from './facts';

let known: Build | undefined;

export function thisBuild(): Build {
  const digestAll = (): string => {
    const files = readdirSync(OWN_FOLDER, { recursive: true, encoding: 'utf8' }).filter((it) =>
      it.endsWith('.js'),
    );
    const digests = files.map((file) => digestOf(path.join(OWN_FOLDER, file))).sort();
    return hashOf(digests.join());
  };
  return (known ??= {
    plugin: ownVersion(),
    pluginDigest: digestAll(),
    jest: jestVersion(),
    separator: path.sep,
  });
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
