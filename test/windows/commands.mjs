// Runs what a user would type on Windows, where the tests start each program by its path.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';

const TITLES = [
  '100% of %PATH% & "more" | <less> ^ !bang!',
  'ends with a backslash \\',
  "l'été (a+b)",
];

export async function checkDemo(wine, checkout) {
  const { status, stderr } = await wine.capture(['docs/demo/run.mjs'], checkout);
  assert.equal(status, 0, stderr);
  assert.match(
    stderr,
    /crashed with SIGSEGV \(segmentation fault\)[^]*while \(!server.hasAnswered\)/,
  );
}

/** Pastes each rerun line into cmd, where it goes through the batch files of npx and of the package. */
export async function checkRerunLines(wine, installation) {
  const folder = path.join(installation, 'rerun');
  fs.mkdirSync(path.join(folder, 'my tests'), { recursive: true });
  fs.writeFileSync(path.join(folder, 'package.json'), '{ "jest": { "transform": {} } }');
  fs.writeFileSync(
    path.join(folder, 'my tests/a.test.js'),
    `for (const title of ${JSON.stringify(TITLES)}) test(title, () => process.exit(1));`,
  );
  const paste = (line) =>
    wine.capture(
      [
        '-e',
        "process.exit(child_process.spawnSync(process.env.LINE, { shell: true, stdio: 'inherit' }).status)",
      ],
      folder,
      {
        LINE: line,
        // npx must never fetch jest-isolated from a registry.
        npm_config_yes: 'false',
        npm_config_offline: 'true',
      },
    );

  const { stderr } = await paste('npx jest-isolated --isolated');
  const lines = [...stderr.matchAll(/Rerun: (.*)/g)].map(([, line]) => line);
  assert.equal(lines.length, TITLES.length, stderr);
  for (const [place, line] of lines.entries()) {
    const rerun = await paste(line);
    assert.ok(
      rerun.stderr.includes(`● ${TITLES[place]}\n`),
      `${line}\nended with ${rerun.status}:\n${rerun.stderr}`,
    );
    assert.match(rerun.stderr, /Tests: +1 failed, 2 skipped, 3 total/);
  }
}
