// Bundles the programs that are sent to an ssh host as text, since this package may not be installed there yet.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

await build({
  absWorkingDir: fileURLToPath(new URL('..', import.meta.url)),
  entryPoints: {
    program: 'src/host/program/main.ts',
    reaper: 'src/execute/process-tree/reaper.ts',
  },
  outdir: 'dist/bundles',
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'iife',
  // Hosts compare a digest of dist, so a bundle must be the same wherever it is built. Minifying removes every path from it.
  minify: true,
  // A lazy `module.require`, as of koffi, must fail rather than find some package in the host's home folder.
  define: { 'module.require': 'undefined' },
  // The host program never resolves the reaper's file, since it is given the reaper's source.
  logOverride: { 'require-resolve-not-external': 'silent' },
});
