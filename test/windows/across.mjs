// Runs one shard on Windows, in a checkout with CRLF line ends, and one on Linux. Each system then merges
// them, and must report what one whole run on Linux does.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { linkPackage } from '../support/link-package.cjs';

const HEAD =
  "const { isolated } = require('jest-isolated');\nconst sign = require('../src/deep/sign');\n";
const testFile = (number) => `${HEAD}require('../src/made/table');
test('passes ${number}', () => { expect(sign(${number})).toMatchSnapshot(); });
test('fails ${number}', isolated(() => { expect(sign(${number})).toBe('other'); }));
test('exits ${number}', isolated(() => process.exit(3)));
`;
const snapshot = (number, word) =>
  `// Jest Snapshot v1, https://jestjs.io/docs/snapshot-testing\n\nexports[\`passes ${number} 1\`] = \`"${word}"\`;\n`;

const FILES = {
  'package.json': JSON.stringify({
    jest: {
      collectCoverageFrom: ['src/**'],
      coveragePathIgnorePatterns: ['/node_modules/', '<rootDir>/src/made/'],
      coverageThreshold: { './src/deep/': { lines: 100 } },
      coverageReporters: ['lcovonly'],
      reporters: ['default', 'jest-junit'],
    },
  }),
  'src/deep/sign.js': `${'// Each line end moves the offsets below.\n'.repeat(40)}module.exports = (number) => {
  if (number > 0) {
    return 'plus';
  }
  if (number < 0) {
    return 'minus';
  }
  return 'zero';
};
`,
  'src/made/table.js': 'exports.ignored = () => 1;\n',
  'src/untested.js': 'exports.never = () => 1;\n',
  'test/a.test.js': testFile(1),
  'test/b.test.js': testFile(-1),
  'test/__snapshots__/a.test.js.snap': snapshot(1, 'plus'),
  'test/__snapshots__/b.test.js.snap': snapshot(-1, 'minus'),
};

export async function checkAcross(wine, installation, folder) {
  const onLinux = path.join(folder, 'linux');
  fs.rmSync(onLinux, { recursive: true, force: true });
  linkPackage(onLinux);
  const bin = (root) => path.join(root, 'node_modules/jest-isolated/dist/bin.js');
  const linux = checkOut(path.join(onLinux, 'project'), '\n', (args, cwd) =>
    spawnSync(process.execPath, [bin(onLinux), ...args], { cwd, encoding: 'utf8' }),
  );
  const windows = checkOut(path.join(installation, 'across'), '\r\n', (args, cwd) =>
    wine.capture([wine.toWindows(bin(installation)), ...args], cwd),
  );

  for (const provider of ['babel', 'v8']) {
    const flags = ['--ci', '--coverage', `--coverageProvider=${provider}`];
    // Without a transformer, V8's offsets count the line ends of the checkout.
    if (provider === 'v8') flags.push('--transform={}');
    const whole = await linux.run(flags);
    assert.deepEqual([whole.code, whole.counts, whole.junitFailures], [1, [2, 4, 2], 4]);
    assert.ok(whole.missesThreshold);
    for (const [place, system] of [windows, linux].entries()) {
      const part = `${place + 1}.jsonl`;
      await system.run([...flags, `--shard=${place + 1}/2`, `--isolated-results-output=${part}`]);
      fs.copyFileSync(system.file(part), (system === linux ? windows : linux).file(part));
    }
    for (const system of [linux, windows])
      assert.deepEqual(
        await system.run([...flags, '--isolated-merge=1.jsonl', '--isolated-merge=2.jsonl']),
        whole,
      );
  }
}

function checkOut(folder, lineEnd, start) {
  const file = (name) => path.join(folder, name);
  fs.rmSync(folder, { recursive: true, force: true });
  for (const [name, text] of Object.entries(FILES)) {
    fs.mkdirSync(path.dirname(file(name)), { recursive: true });
    fs.writeFileSync(file(name), text.replaceAll('\n', lineEnd));
  }
  async function run(args) {
    for (const name of ['out.json', 'junit.xml', 'coverage'])
      fs.rmSync(file(name), { recursive: true, force: true });
    const { status, stderr } = await start([...args, '--json', '--outputFile=out.json'], folder);
    assert.ok(fs.existsSync(file('out.json')), stderr);
    return summarize(status, stderr, (name) => fs.readFileSync(file(name), 'utf8'));
  }
  return { file, run };
}

function summarize(code, stderr, read) {
  const json = JSON.parse(read('out.json'));
  const tests = json.testResults.flatMap(({ assertionResults }) => assertionResults);
  const lines = read('coverage/lcov.info').replaceAll('\\', '/').split(/\r?\n/);
  return {
    code,
    counts: [json.numPassedTests, json.numFailedTests, json.snapshot.matched],
    statuses: tests.map(({ title, status }) => `${title} ${status}`).sort(),
    junitFailures: read('junit.xml').split('<failure').length - 1,
    // The code frame of a failed expect comes from the path in its stack, whichever system wrote that.
    codeFrames: stderr.match(/> 5 \| test\('fails/g)?.length,
    missesThreshold:
      /threshold for lines \(100%\) not met|does not meet "\.\/src\/deep\/" threshold/.test(stderr),
    // Hit counts are left out, since each process loads the file again.
    coverage: lines
      .filter((line) => /^(SF|DA):/.test(line))
      .map((line) => line.replace(/,[1-9]\d*$/, ',ran')),
  };
}
