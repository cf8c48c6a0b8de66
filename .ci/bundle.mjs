// Bundles the programs that are sent to an ssh host as text, since this package may not be installed there yet.
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

/** Leaves the packages that only Windows uses empty. The host program does without them. */
const withoutWindowsPackages = {
  name: 'without-windows-packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^(koffi|tree-kill)$/ }, ({ path }) => ({
      path,
      namespace: 'empty',
    }));
    bundler.onLoad({ filter: /./, namespace: 'empty' }, () => ({
      contents: 'module.exports = {};',
    }));
  },
};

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
  plugins: [withoutWindowsPackages],
  // The host program never resolves the reaper's file, since it is given the reaper's source.
  logOverride: { 'require-resolve-not-external': 'silent' },
});
