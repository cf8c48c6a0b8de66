import { readFileSync } from 'node:fs';
import type { Variables } from './variables';

let starting: NodeJS.ProcessEnv | undefined;

/** Call it before Jest reads its config. */
export function noteStartingVariables(): void {
  starting = { ...process.env };
}

/** What the config and `globalSetup` have done to the environment, if that can be known. */
export function changedVariables(): Variables | undefined {
  const before = starting ?? readFromSystem();
  if (!before) return undefined;
  const keys = [...new Set([...Object.keys(before), ...Object.keys(process.env)])];
  const changed = keys.filter((key) => before[key] !== process.env[key]);
  return Object.fromEntries(changed.map((key) => [key, process.env[key] ?? null]));
}

function readFromSystem(): NodeJS.ProcessEnv | undefined {
  try {
    const entries = readFileSync('/proc/self/environ', 'utf8').matchAll(/([^=\0]+)=([^\0]*)/g);
    return Object.fromEntries([...entries].map(([, key = '', value]) => [key, value]));
  } catch {
    return undefined;
  }
}
