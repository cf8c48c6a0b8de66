import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { repository } from '../support/install.mjs';
import { compare, printTable, seconds } from './measure.mjs';

const [PROCESSES, TESTS] = [60, 5000];

/** Measures what the crash handler costs a process that loads an addon, and what a trace costs a test. */
export async function diagnostics({ subjects: it }) {
  const withAddon = (crashStacks) => {
    const subject = it.marked(PROCESSES, { body: "require('./addon.node');" }, ['-w1']);
    const source = path.join(repository, 'test/support/addon.c');
    execFileSync('cc', ['-shared', '-fPIC', '-o', 'addon.node', source], { cwd: subject.cwd });
    const manifest = path.join(subject.cwd, 'package.json');
    const settings = { 'jest-isolated': { crashStacks } };
    fs.writeFileSync(
      manifest,
      JSON.stringify({ ...JSON.parse(fs.readFileSync(manifest)), ...settings }),
    );
    return subject;
  };
  const unmarked = (...flags) =>
    it.unmarked(TESTS, { typed: false, perFile: 100 }, [it.plugin, '-w2', ...flags]);
  const pairs = [
    ['The crash handler', PROCESSES, [withAddon(false), withAddon(true)]],
    ['A trace', TESTS, [unmarked(), unmarked('--isolated-trace=out.trace')]],
  ];
  const rows = [];
  for (const [name, count, subjects] of pairs) {
    const [off, on] = await compare(subjects);
    rows.push({
      Feature: name,
      Tests: count,
      Off: seconds(off.warm),
      On: seconds(on.warm),
      'For each test': `${((on.warm - off.warm) / count).toFixed(2)} ms`,
    });
  }
  printTable('The crash handler and the trace', rows);
  return [];
}
