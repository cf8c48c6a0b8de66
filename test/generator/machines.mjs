// Runs a project on several machines, each of which is a copy of the project at another path.
// A run's `foreignFolders` are those of the other machines, which no report may name.
import fs from 'node:fs';
import path from 'node:path';
import { commandFor, runForReports, runJest } from './jest.mjs';

const HOSTS = ['one', 'two'];

/** Runs the shards one after another, and gives the reports of their merge. */
export async function runShards(folder, mode, timeout) {
  const merger = copyProject(folder, 'merge');
  const command = commandFor(folder, mode);
  const parts = path.join(folder, '../parts');
  const shards = [];
  for (let shard = 1; shard <= mode.shards; shard++) {
    const output = `--isolated-results-output=${path.join(parts, `${shard}.jsonl`)}`;
    const flags = ['-w2', `--shard=${shard}/${mode.shards}`, output];
    shards.push(await runJest(folder, [...command, ...flags], timeout));
  }
  const merge = await runForReports(merger, [command[0], `--isolated-merge=${parts}`], timeout);
  return {
    ...merge,
    stderr: [...shards, merge].map(({ stderr }) => stderr).join(''),
    shardCodes: shards.map(({ code }) => code),
    foreignFolders: [folder],
  };
}

/**
 * Runs a project on hosts of one slot each. Like a container, an agent inherits no variable but
 * `PATH`.
 */
export async function runOnHosts(folder, mode, timeout) {
  const command = commandFor(folder, mode);
  const copies = HOSTS.map((name) => copyProject(folder, name));
  const agent = `${quote(process.execPath)} ${quote(command[0])} --isolated-agent -w1`;
  const hosts = copies.map(
    (copy, index) => `cd ${quote(copy)} && exec env -i PATH="$PATH" ${agent} #${HOSTS[index]}`,
  );
  const flags = [...hosts, ...(mode.hasLocal ? ['local'] : [])].map(
    (host) => `--isolated-host=${host}`,
  );
  const run = await runForReports(folder, [...command, '-w1', ...flags], timeout);
  return { ...run, foreignFolders: copies };
}

export function copyProject(folder, machine) {
  const copy = path.join(folder, '..', machine, 'copy');
  fs.cpSync(folder, copy, { recursive: true });
  return copy;
}

const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;
