import { once } from 'node:events';
import { existsSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { CopyPlan } from '../../execute/hosts/ssh/messages';
import { tryOr } from '../../shared/system/fallback';
import { isWithin } from '../../shared/system/paths';
import type { Children } from './children';

/** The milliseconds that the agent gets to end its own processes once the connection has closed. */
const EXIT_LIMIT = 2000;

export interface AgentCommand {
  args: string[];
  cwd: string;
}

/** Finds the agent's executable in the copy. Each of the run's working folders is searched, since pnpm installs per package. */
export function findAgent(
  root: string,
  { workFolders, maxWorkers, install }: CopyPlan,
): AgentCommand {
  const folders = [...workFolders.map((it) => path.join(root, it)), root];
  const [cwd = root] = folders.slice(0, 1).filter((it) => isWithin(root, it) && existsSync(it));
  for (const folder of folders) {
    const from = createRequire(path.join(folder, 'package.json'));
    const manifest = tryOr(undefined, () => from.resolve('jest-isolated/package.json'));
    if (!manifest) continue;
    const slots = maxWorkers ? [`--maxWorkers=${maxWorkers}`] : [];
    return { args: [path.join(manifest, '../dist/bin.js'), '--isolated-agent', ...slots], cwd };
  }
  const advice = install
    ? "Have hostInstall install it, as one of the project's devDependencies"
    : 'Set hostInstall to a command such as "npm ci", or install the packages there';
  throw new Error(`jest-isolated is not installed in ${root}. ${advice}`);
}

/**
 * Hands the connection to the agent, and calls `beforeRelay` before it passes on any of the agent's
 * output. Resolves with an exit code when the agent or the connection has ended.
 */
export async function runAgent(
  { args, cwd }: AgentCommand,
  children: Children,
  beforeRelay: () => void,
): Promise<number> {
  const agent = children.startAgent(args, cwd);
  agent.stdin?.on('error', () => {});
  agent.stdout?.on('data', beforeRelay).pipe(process.stdout, { end: false });
  // Stdin is forwarded without `pipe`, which would pause if the agent stopped reading and so miss the connection's end.
  process.stdin.on('data', (chunk) => agent.stdin?.write(chunk));
  const giveUp = new Promise<[number]>((resolve) => {
    const close = (): void => {
      agent.stdin?.end();
      setTimeout(resolve, EXIT_LIMIT, [1]);
    };
    process.stdin.once('end', close);
    // Once the agent exits, its remaining output gets a time limit, since a dead connection would never accept it.
    agent.once('exit', close);
  });
  agent.once(
    'exit',
    (_code, signal) => signal && writeSync(2, `The agent ended with ${signal}.\n`),
  );
  const [code] = await Promise.race([once(agent, 'close') as Promise<[number | null]>, giveUp]);
  return code ?? 1;
}
