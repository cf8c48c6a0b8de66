// This file reads an environment's source, without running it, to find the jsdom that the environment will load.
import { createRequire } from 'node:module';
import { readOrEmpty, tryOr } from '../system/fallback';
import { PATHS } from './internals';

const REQUEST = /\b(?:require\(|from|import)\s*['"]([^'"]+)['"]/g;
/** Matches the `require` requests through which a test environment may load jsdom: relative paths and likely package names. */
const MAY_LEAD_THERE = /^\.|jsdom|environment|preset/;
/** Matches source code that may patch modules or globals for jsdom. jsdom must not be preloaded ahead of such code. */
const PREPARES =
  /\brequire\.cache\b|\b_(load|resolveFilename)\b|\bcanvas\b|mock-require|proxyquire|^(global|globalThis|process\.env)\.\w+\s*(\?\?|\|\|)?=[^=]/m;

const MOST_FILES = 40;

const known = new Map<string, string | undefined>();

/**
 * Guesses the entry file of the jsdom that an environment loads. A wrong guess only wastes a preload. With
 * `transformsPackages`, a jsdom that a custom environment loads directly is left for Jest to transform.
 */
export function findJsdomBehind(
  environment: string,
  transformsPackages: boolean,
): string | undefined {
  const key = `${transformsPackages} ${environment}`;
  if (!known.has(key)) known.set(key, search(environment, transformsPackages));
  return known.get(key);
}

function search(environment: string, transformsPackages: boolean): string | undefined {
  const files = new Set([environment]);
  let found: string | undefined;
  for (const file of files) {
    if (PATHS.environment.exec(file)?.[1] === 'jsdom') {
      found ??= resolve(file, 'jsdom');
      continue;
    }
    const source = readOrEmpty(file);
    if (PREPARES.test(source) || files.size > MOST_FILES) return undefined;
    for (const [, name = ''] of source.matchAll(REQUEST)) {
      const isJsdom = /^jsdom(\/|$)/.test(name);
      if (isJsdom && transformsPackages) return undefined;
      if (isJsdom) found ??= resolve(file, 'jsdom');
      const next = !isJsdom && MAY_LEAD_THERE.test(name) && resolve(file, name);
      if (next) files.add(next);
    }
  }
  return found;
}

function resolve(from: string, name: string): string | undefined {
  const find = (request: string): string | undefined =>
    tryOr(undefined, () => createRequire(from).resolve(request));
  // A module that cannot be resolved is skipped, since the test environment reports it as it loads.
  return find(name) ?? find(`${name}.ts`);
}
