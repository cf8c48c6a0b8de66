// Holds the direction of imports, which docs/design/architecture.md describes.

/** A folder of src/ may import only those after it. */
const LAYERS = [
  'cli',
  'agent',
  'merge',
  'pollution',
  'schedule',
  'rerun',
  'trace',
  'hosts',
  'fork',
  'execute',
  'child',
  'supervise',
  'process-tree',
  'fast',
  'results',
  'plan',
  'jest',
  'protocol',
  'mark',
  'options',
  'system',
];
const folders = (names) => `^src/(${names.join('|')})/`;

module.exports = {
  forbidden: [
    { name: 'no-circle', severity: 'error', from: {}, to: { circular: true } },
    ...LAYERS.slice(1).map((layer, place) => ({
      name: `${layer}-imports-downwards`,
      severity: 'error',
      from: { path: folders([layer]) },
      to: { path: folders(LAYERS.slice(0, place + 1)) },
    })),
    {
      name: 'every-folder-has-a-layer',
      severity: 'error',
      from: {},
      to: { path: '^src/[^/]+/', pathNot: folders(LAYERS) },
    },
    {
      name: 'child-never-imports-parent',
      severity: 'error',
      from: { path: folders(['child']) },
      to: { path: folders(['supervise', 'process-tree', 'results', 'plan']) },
    },
    {
      name: 'child-imports-downwards-within',
      severity: 'error',
      from: { path: '^src/child/(jest|process)/' },
      to: { path: '^src/child/([^/]+$|jest/)', pathNot: '^src/child/$1/' },
    },
    {
      name: 'nothing-imports-an-entry-file',
      severity: 'error',
      from: { path: '^src/[^/]+/' },
      to: { path: '^src/[^/]+$' },
    },
    {
      name: 'fast-has-one-door',
      severity: 'error',
      from: { pathNot: folders(['fast']) },
      to: { path: folders(['fast']), pathNot: '^src/fast/index\\.ts$' },
    },
  ],
  options: { includeOnly: '^src/', tsPreCompilationDeps: true },
};
