// Holds the direction of imports, which docs/design/architecture.md describes.

/** In each list, a folder of src/ may import only those after it. */
const LAYERS = {
  '': ['command', 'tools', 'host', 'run', 'execute', 'child', 'results', 'plan', 'shared'],
  'run/': ['schedule', 'rerun', 'trace'],
  'execute/': ['hosts', 'fork', 'supervise', 'process-tree', 'fast'],
  'shared/': ['code-cache', 'jest', 'protocol', 'mark', 'options', 'system'],
};
const folders = (names, parent = '') => `^src/${parent}(${names.join('|')})/`;
const forbid = (name, from, to) => ({ name, severity: 'error', from, to });

module.exports = {
  forbidden: [
    forbid('no-circle', {}, { circular: true }),
    ...Object.entries(LAYERS).flatMap(([parent, layers]) => [
      ...layers
        .slice(1)
        .map((layer, place) =>
          forbid(
            `${layer}-imports-downwards`,
            { path: folders([layer], parent) },
            { path: folders(layers.slice(0, place + 1), parent) },
          ),
        ),
      forbid(
        'every-folder-has-a-layer',
        {},
        { path: `^src/${parent}[^/]+/`, pathNot: folders(layers, parent) },
      ),
    ]),
    forbid('child-never-imports-parent', { path: '^src/child/' }, { path: '^src/(results|plan)/' }),
    forbid(
      'only-in-band-runs-a-child-s-code',
      { pathNot: '^src/(child/|execute/in-band\\.ts$)' },
      { path: '^src/child/' },
    ),
    forbid(
      'watching-a-process-needs-no-jest',
      { path: '^src/child/process/' },
      { path: '^src/child/', pathNot: '^src/child/process/' },
    ),
    forbid('nothing-imports-an-entry-file', { path: '^src/[^/]+/' }, { path: '^src/[^/]+$' }),
  ],
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
