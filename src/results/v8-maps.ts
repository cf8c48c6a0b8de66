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

/** Writes a script's embedded source map to the cache, where Jest's coverage reporter will look. */
export function unpackScript({ sourceMap, ...script }: Script, cacheDirectory: string): Script {
  if (!sourceMap || !script.codeTransformResult) return withOwnLineEnds(script);
  const text = JSON.stringify(sourceMap);
  const sourceMapPath = path.join(cacheDirectory, 'jest-isolated', 'maps', hashOf(text));
  if (!existsSync(sourceMapPath)) replaceFile(sourceMapPath, text);
  const codeTransformResult = { ...script.codeTransformResult, sourceMapPath };
  return withOwnLineEnds({ ...script, codeTransformResult });
}
