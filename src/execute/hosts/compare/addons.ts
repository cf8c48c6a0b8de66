// Two builds of one addon seldom have the same bytes. So a host's addon counts as the same if the host
// has the same sources, and has built it since any of them last changed.
import { statSync } from 'node:fs';
import path from 'node:path';
import { tryOr } from '../../../shared/system/fallback';
import { isInstalled } from '../../../shared/system/paths';
import type { FileFact } from './facts';

const SOURCE =
  /\.(c|cc|cpp|cxx|h|hh|hpp|hxx|inc|m|mm|s|asm|cu|f90|rs|zig|go|swift|gypi?|cmake)$|(^|\/)(CMakeLists\.txt|Makefile|meson\.build|Cargo\.(toml|lock)|go\.(mod|sum))$/i;

/** Whether a file is a source of native code. The name must have forward slashes. */
export function isAddonSource(name: string): boolean {
  return SOURCE.test(name);
}

export function isProjectsAddon(file: string): boolean {
  return path.extname(file) === '.node' && !isInstalled(file);
}

export function describeSources(sources: string[], builtAt: number): FileFact['sources'] {
  return sources.map((file) => tryOr(null, () => statSync(file).mtimeMs > builtAt));
}
