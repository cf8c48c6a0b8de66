// This file embeds source maps in V8 coverage, since another machine cannot read them from this machine's Jest cache.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { replaceFile } from '../shared/options/text-file';
import type { Script } from '../shared/protocol/move';
import { hashOf } from '../shared/system/digest';
import { withOwnLineEnds } from './v8-line-ends';

export function packMap(script: Script): Script {
  const file = script.codeTransformResult?.sourceMapPath;
  if (!script.codeTransformResult || !file || !existsSync(file)) return script;
  const codeTransformResult = { ...script.codeTransformResult, sourceMapPath: null };
  const sourceMap = JSON.parse(readFileSync(file, 'utf8')) as Script['sourceMap'];
  return { ...script, codeTransformResult, sourceMap };
}

export function unpackScript(script: Script, cacheDirectory: string): Script {
  return withOwnLineEnds(unpackMap(script, cacheDirectory));
}

/** Writes a script's embedded source map to the cache, where Jest's coverage reporter will look. */
function unpackMap({ sourceMap, ...script }: Script, cacheDirectory: string): Script {
  if (!sourceMap || !script.codeTransformResult) return script;
  const text = JSON.stringify(sourceMap);
  const name = hashOf(text);
  const sourceMapPath = path.join(cacheDirectory, 'jest-isolated', 'maps', name);
  if (!existsSync(sourceMapPath)) replaceFile(sourceMapPath, text);
  return { ...script, codeTransformResult: { ...script.codeTransformResult, sourceMapPath } };
}
