import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

export const REPEATS = Number(process.env.BENCH_REPEATS ?? 5);

/**
 * The environment is bare, since NODE_EXTRA_CA_CERTS alone adds tens of milliseconds to each start
 * of Node.
 */
const env = { PATH: process.env.PATH, HOME: process.env.HOME, SystemRoot: process.env.SystemRoot };

export const range = (length) => Array.from({ length }, (_, index) => index);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function writeFiles(folder, files) {
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    const text = typeof content === 'string' ? content : JSON.stringify(content);
    fs.writeFileSync(path.join(folder, name), text);
  }
  return folder;
}

/** Runs Node with each list of arguments, two at a time. Returns milliseconds for them all. */
export async function time({ cwd, commands, variables }) {
  const waiting = commands.values();
  const work = async () => {
    for (const args of waiting) {
      const child = spawn(process.execPath, args, { cwd, env: { ...env, ...variables } });
      let output = '';
      for (const stream of [child.stdout, child.stderr]) {
        stream.on('data', (text) => (output = (output + text).slice(-4000)));
      }
      const code = await new Promise((resolve) => child.on('close', resolve));
      if (code !== 0) throw new Error(`${args.join(' ')} failed in ${cwd}:\n${output}`);
    }
  };
  const start = performance.now();
  await Promise.all([work(), work()]);
  return performance.now() - start;
}

/** Times each subject cold and then warm. The warm runs take turns, so that drift hits all alike. */
export async function compare(subjects, repeats = REPEATS) {
  const cold = [];
  for (const subject of subjects) cold.push(await time(subject));
  const samples = subjects.map(() => []);
  for (let round = 0; round < repeats; round++) {
    for (const [index, subject] of subjects.entries()) samples[index].push(await time(subject));
  }
  return subjects.map((_, index) => ({ cold: cold[index], warm: median(samples[index]) }));
}

/** Reads a field of a process's /proc status, in MB. Linux only. */
export function megabytes(status, field) {
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)?.[1] ?? 0) / 1024;
}

export function printTable(title, rows) {
  const columns = Object.keys(rows[0]);
  const lines = [columns, columns.map(() => '---'), ...rows.map(Object.values)];
  console.log(`\n## ${title}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`);
}

export const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(2)} s`;
export const times = (ratio) => `${ratio.toFixed(2)}×`;

/** Makes one row of the table of targets. */
export function target(measure, value, limit, format = times) {
  const [relation, bound] = Object.entries(limit)[0];
  const isMet = relation === 'at most' ? value <= bound : value >= bound;
  return {
    Measure: measure,
    Result: format(value),
    Target: `${relation} ${format(bound)}`,
    Met: isMet ? 'yes' : 'NO',
  };
}
