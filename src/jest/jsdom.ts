// This file reads an environment's source, without running it, to find the jsdom that the environment will load.
import { createRequire } from 'node:module';
import { readOrEmpty } from '../system/fallback';

const REQUEST = /\b(?:require\(|from|import)\s*['"]([^'"]+)['"]/g;
/** Matches the requests through which an environment may get to jsdom: its own modules, and packages named for the job. */
const MAY_LEAD_THERE = /^\.|jsdom|environment|preset/;
/** Matches code that may prepare something for jsdom, which must then not be loaded ahead of that code. */
const PREPARES =
  /\brequire\.cache\b|\b_(load|resolveFilename)\b|\bcanvas\b|mock-require|proxyquire|^(global|globalThis|process\.env)\.\w+\s*(\?\?|\|\|)?=[^=]/m;
const STOCK = /[\\/]jest-environment-jsdom[\\/]/;
const MOST_FILES = 40;

const known = new Map<string, string | undefined>();

/**
 * Guesses the entry file of the jsdom behind an environment. A wrong guess only loads a module in vain. With
 * `transformsPackages`, a jsdom that the environment loads for itself is left for Jest to transform.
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
    if (STOCK.test(file)) {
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
  for (const request of [name, `${name}.ts`]) {
    try {
      return createRequire(from).resolve(request);
    } catch {
      // A missing module is reported later, when the environment itself loads.
    }
  }
  return undefined;
}
