// Measures a process for each file on many small React files, and a test's body in a fork.
import fs from 'node:fs';
import path from 'node:path';
import { compare, median, printTable, range, seconds, target, time, times } from './measure.mjs';
import { reactFiles } from './react-files.mjs';

const [BY_FILE, FORK] = ['--isolated=file', '--isolated-start=fork'];

const SUITES = [
  ['Plain elements', {}],
  ['Plain elements, imports in the set-up', { preloads: true }],
  ['MUI', { usesMui: true }],
  ['MUI, imports in the set-up', { usesMui: true, preloads: true }],
];

export async function files({ subjects: it }) {
  const commands = [[it.stock], [it.plugin, BY_FILE], [it.plugin, BY_FILE, FORK]];
  const rows = [];
  const ratios = [];
  for (const [name, kind] of SUITES) {
    const [stock, spawned, forked] = await compare(
      commands.map((args) => it.withFiles(reactFiles(kind), [...args, '-w2'])),
    );
    const describe = ({ warm }) => `${seconds(warm)}, ${times(warm / stock.warm)}`;
    ratios.push(forked.warm / stock.warm);
    rows.push({
      Suite: name,
      'Stock Jest': seconds(stock.warm),
      Spawned: describe(spawned),
      Forked: describe(forked),
      'Forked, cold': times(forked.cold / stock.cold),
    });
  }
  printTable('24 small React files, a process for each', rows);
  return [
    target('Many small React files, a fork for each', ratios[0], { 'at most': 1.3 }),
    target('The same with MUI, imported in a set-up file', ratios[3], { 'at most': 1 }),
  ];
}

/** Each test times five uses of a form, and then a computation that V8 must optimize. */
const TIMED = `
  import { appendFileSync } from 'node:fs';
  import { cleanup, render, screen } from '@testing-library/react';
  import userEvent from '@testing-library/user-event';
  import { Form } from './Form0';
  async function use() {
    render(<Form onSave={() => {}} />);
    await userEvent.type(screen.getByLabelText('Name'), 'Ada');
    await userEvent.click(screen.getByRole('button', { name: 'Save' }));
    cleanup();
  }
  const compute = () => Array.from({ length: 1e6 }, (_, n) => ({ key: (n * 7919) % 1e5 })).sort((a, b) => a.key - b.key);
  test.each([${range(12)}])('%s', async () => {
    const spans = [];
    for (const step of [use, use, use, use, use, compute]) {
      const start = performance.now();
      await step();
      spans.push(performance.now() - start);
    }
    appendFileSync('spans.jsonl', JSON.stringify(spans) + '\\n');
  });`;

export async function body({ subjects: it }) {
  const project = { ...reactFiles({}), 'timed.test.tsx': TIMED };
  const rows = [];
  for (const workers of ['-w1', '-w2']) {
    for (const start of ['spawn', 'fork']) {
      const args = [it.plugin, 'timed', '--isolated', `--isolated-start=${start}`, workers];
      const subject = it.withFiles(project, args);
      const file = path.join(subject.cwd, 'spans.jsonl');
      await time(subject);
      fs.rmSync(file);
      await time(subject);
      const lines = fs.readFileSync(file, 'utf8').trim().split('\n');
      const of = (step) => `${median(lines.map((line) => JSON.parse(line)[step])).toFixed(0)} ms`;
      rows.push({
        Run: `${start} ${workers}`,
        'First use': of(0),
        'Fifth use': of(4),
        Sort: of(5),
      });
    }
  }
  printTable("A test's body, as the median of 12 processes", rows);
  return [];
}
