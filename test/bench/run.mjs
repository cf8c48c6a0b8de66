// The benchmark. Usage: npm run bench -- [part...] [--suite=<folder>] [--jsdom-suite=<folder>]
// Each folder holds a real project with Jest installed. This package is copied into its node_modules.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { install, pack, scratchFolder } from '../support/install.mjs';
import {
  compare,
  megabytes,
  printTable,
  REPEATS,
  seconds,
  target,
  time,
  times,
} from './measure.mjs';
import { diagnostics } from './diagnostics.mjs';
import { body, files } from './forks.mjs';
import { feeding, hosts } from './hosts.mjs';
import { merge } from './merge.mjs';
import { shards } from './shards.mjs';
import { REACT, subjectsIn } from './subjects.mjs';

const PACKAGES = [
  ...['jest@30', 'jest-environment-jsdom@30', 'ts-jest@29', 'typescript@5', 'vitest@4'],
  ...[
    'react@19',
    'react-dom@19',
    '@types/react@19',
    '@types/react-dom@19',
    '@types/jest@30',
    '@types/node@20',
  ],
  ...['dom@10', 'jest-dom@6', 'react@16', 'user-event@14'].map((it) => `@testing-library/${it}`),
  ...['@mui/material@7', '@emotion/react@11', '@emotion/styled@11'],
];
const FORK = '--isolated-start=fork';
const hasProc = process.platform === 'linux';

/** Marginal cost: (time for many − time for few) / the difference in tests. */
async function marginalCosts(title, peers) {
  const subjects = peers.flatMap(([, make, few, many]) => [make(few), make(many)]);
  const results = await compare(subjects);
  const costs = peers.map(
    ([, , few, many], index) =>
      (results[2 * index + 1].warm - results[2 * index].warm) / (many - few),
  );
  const rows = [];
  for (const [index, [name, , , many]] of peers.entries()) {
    const { cold, warm } = results[2 * index + 1];
    rows.push({
      Runner: name,
      'One more test': `${costs[index].toFixed(1)} ms`,
      Ratio: times(costs[index] / costs[0]),
      Tests: many,
      Cold: seconds(cold),
      Warm: seconds(warm),
    });
  }
  printTable(title, rows);
  return costs;
}

/** Returns the second subject's warm time as a multiple of the first's. */
async function sideBySide(title, subjects, repeats) {
  const names = ['Stock Jest', 'jest-isolated', 'jest, with the runner'];
  const results = await compare(subjects, repeats);
  const row = ({ cold, warm }, index) => ({
    Runner: names[index],
    Cold: seconds(cold),
    Warm: seconds(warm),
  });
  printTable(title, results.map(row));
  return results[1].warm / results[0].warm;
}

/** A project's options that make Jest's process write down its own memory as it ends. */
const WEIGHED = {
  config: { reporters: ['<rootDir>/weigh.js'] },
  files: {
    'weigh.js': `module.exports = class {
      onRunComplete(_, results) {
        require('v8').setFlagsFromString('--expose-gc');
        require('vm').runInNewContext('gc')();
        const status = require('fs').readFileSync('/proc/self/status', 'utf8');
        const weight = { status, heap: process.memoryUsage().heapUsed, results: JSON.stringify(results).length };
        require('fs').writeFileSync('weight.json', JSON.stringify(weight));
      }
    };`,
  },
};
const weightOf = ({ cwd }) => JSON.parse(fs.readFileSync(path.join(cwd, 'weight.json'), 'utf8'));
const inMegabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`;

function skip(flag) {
  console.log(`\nNo ${flag}=<folder> was given, so that suite was not measured.`);
  return [];
}

const parts = {
  async process({ subjects: it }) {
    const [bare, , vitest, , spawned, forked] = await marginalCosts(
      'One trivial test in each process, two at a time',
      [
        ['node -e 0', it.bare, 20, 120],
        ['node:test', it.nodeTest, 10, 60],
        ['Vitest 4, forks', it.vitest, 10, 50],
        ['jest -t, babel-jest', (count) => it.jestByName(count, { typed: false }), 2, 6],
        ['jest-isolated, spawn', it.marked, 20, 60],
        ['jest-isolated, fork', (count) => it.marked(count, {}, ['-w2', FORK]), 40, 160],
      ],
    );
    return [
      target('One more spawned process, against Vitest', spawned / vitest, { 'at most': 0.85 }),
      target('One more spawned process, against bare Node', spawned / bare, { 'at most': 5 }),
      target('One more fork, against bare Node', forked / bare, { 'at most': 1.2 }),
    ];
  },

  async react({ subjects: it }) {
    const [forked, spawned] = await marginalCosts('The same with jsdom and React', [
      ['jest-isolated, fork', (count) => it.marked(count, REACT, ['-w2', FORK]), 40, 120],
      ['jest-isolated, spawn', (count) => it.marked(count, REACT), 20, 40],
    ]);
    return [
      target('With jsdom and React, forks faster than spawning', spawned / forked, {
        'at least': 5,
      }),
    ];
  },

  async small({ subjects: it }) {
    const commands = [[it.stock], [it.plugin], [it.stock, '--runner=jest-isolated/runner']];
    const targets = [];
    for (const [tool, typed] of [
      ['ts-jest', true],
      ['babel-jest', false],
    ]) {
      const subjects = commands.map((args) => it.unmarked(5, { typed }, args));
      const title = `One small file with no marks, with ${tool}`;
      const ratio = await sideBySide(title, subjects, 3 * REPEATS);
      targets.push(target(`${title}, against stock Jest`, ratio, { 'at most': 1.25 }));
    }
    return targets;
  },

  async suite({ subjects: it, suite }) {
    if (!suite) return skip('--suite');
    const ratio = await sideBySide(`${path.basename(suite)}, with no marks`, it.real(suite, [[]]));
    return [target('A real suite with no marks, against stock Jest', ratio, { 'at most': 1.05 })];
  },

  async jsdom({ subjects: it, jsdomSuite }) {
    if (!jsdomSuite) return skip('--jsdom-suite');
    const modes = [
      ['--isolated=file'],
      ['--isolated=file', FORK],
      ['--isolated', FORK],
      ['--isolated'],
    ];
    const subjects = it.real(jsdomSuite, modes);
    // The last subject is timed apart, since it takes far longer than the rest together.
    const results = [
      ...(await compare(subjects.slice(0, -1))),
      ...(await compare(subjects.slice(-1), 1)),
    ];
    const ratios = results.map(({ warm }) => warm / results[0].warm);
    const rows = results.map(({ cold, warm }, index) => ({
      Runner: modes[index - 1]?.join(' ') ?? 'Stock Jest',
      Cold: seconds(cold),
      Warm: seconds(warm),
      Ratio: times(ratios[index]),
    }));
    printTable(`${path.basename(jsdomSuite)}, isolated`, rows);
    return [
      target('A real jsdom suite, a fork for each file', ratios[2], { 'at most': 1.3 }),
      target('A real jsdom suite, a fork for each test', ratios[3], { 'at most': 3 }),
    ];
  },

  async memory({ root, subjects: it }) {
    if (!hasProc) return [];
    const file = path.join(root, 'status');
    const body = `require('fs').writeFileSync(${JSON.stringify(file)}, require('fs').readFileSync('/proc/self/status'));`;
    const peak = async (subject) => (
      await time(subject),
      megabytes(fs.readFileSync(file, 'utf8'), 'VmHWM')
    );
    const bare = await peak({ cwd: root, commands: [['-e', body]] });
    const marked = it.marked(1, { body });
    const [cold, warm] = [await peak(marked), await peak(marked)];
    printTable('Peak memory of one process', [
      {
        'Bare Node': `${bare.toFixed(0)} MB`,
        'Fresh, cold': `${cold.toFixed(0)} MB`,
        'Fresh, warm': `${warm.toFixed(0)} MB`,
      },
    ]);
    return [
      target("A fresh process's peak memory, against bare Node", warm / bare, { 'at most': 2 }),
    ];
  },

  async output({ subjects: it }) {
    if (!hasProc) return [];
    const rows = [];
    for (const size of [1, 100, 1024]) {
      const body = `for (let i = 0; i < ${size}; i++) process.stdout.write('x'.repeat(2 ** 20));`;
      const subject = it.marked(1, { ...WEIGHED, body, mark: 'isolated(600_000)' });
      await time(subject);
      rows.push({
        Written: `${size} MB`,
        "Jest's peak": `${megabytes(weightOf(subject).status, 'VmHWM').toFixed(0)} MB`,
      });
    }
    printTable("Raw output, and the memory of Jest's process", rows);
    return [];
  },

  async scale({ subjects: it }) {
    const counts = [200, 2000];
    const subjects = counts.map((count) => it.marked(count, hasProc ? WEIGHED : {}));
    const results = await compare(subjects, 1);
    const rows = counts.map((count, index) => {
      const { heap, results: held } = hasProc ? weightOf(subjects[index]) : {};
      return {
        Groups: count,
        Warm: seconds(results[index].warm),
        "Jest's heap at the end": inMegabytes(heap),
        'Results as JSON': inMegabytes(held),
      };
    });
    printTable('Many groups, 20 to a file', rows);
    return [
      target('2,000 groups against 200', results[1].warm / results[0].warm, { 'at most': 11 }),
    ];
  },

  async waits({ subjects: it }) {
    const kind = {
      typed: false,
      body: 'await new Promise((resolve) => setTimeout(resolve, 1000));',
    };
    const [stock, plugin] = [[it.stock], [it.plugin, '--isolated']].map((start) =>
      it.unmarked(16, kind, [...start, '-w4']),
    );
    const ratio = await sideBySide(
      '16 one-second waits in one file, on 4 workers',
      [stock, plugin],
      3,
    );
    return [target('16 one-second waits, faster than stock Jest', 1 / ratio, { 'at least': 3 })];
  },

  files,
  body,
  diagnostics,
  shards,
  merge,
  hosts,
  feeding,
};

const { values, positionals } = parseArgs({
  options: { suite: { type: 'string' }, 'jsdom-suite': { type: 'string' } },
  allowPositionals: true,
});
const unknown = positionals.find((name) => !Object.hasOwn(parts, name));
if (unknown)
  throw new Error(`No part is called "${unknown}". Use: ${Object.keys(parts).join(', ')}.`);

const scratch = scratchFolder('bench');
const root = install(path.join(scratch, 'installed'), [pack(scratch), ...PACKAGES]);
const context = {
  root,
  subjects: subjectsIn(root),
  suite: values.suite && path.resolve(values.suite),
  jsdomSuite: values['jsdom-suite'] && path.resolve(values['jsdom-suite']),
};
const machine = `${os.availableParallelism()} cores of ${os.cpus()[0].model}, ${os.type()}`;
console.log(`Node ${process.version}, ${machine}. Warm times are medians.`);

const targets = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  targets.push(...(await parts[name](context)));
}
if (targets.length > 0) printTable('Targets', targets);
