module.exports = {
  // In your own project: runner: 'jest-isolated/runner', and no moduleNameMapper.
  runner: '<rootDir>/../../dist/runner.js',
  moduleNameMapper: { '^jest-isolated$': '<rootDir>/../../dist/index.js' },
  reporters: ['default', ['jest-junit', { outputDirectory: '<rootDir>' }]],
  transform: {},
  verbose: true,
};
