import { speedUpCommand } from '../fast';
import { runJest, useProjectJest } from '../jest/command-line';
import { checkJestVersion, describeVersions } from '../jest/version';
import { UsageError } from '../options/checks';
import { parseFlags, readFlags } from '../options/flags';
import { parseCommand } from '../pollution/command';
import { adopt } from './configs';
import { HELP } from './help';
import { complain, insistOn, WRONG_USAGE } from './usage';

/** The `jest-isolated` command. */
export async function main(args: string[]): Promise<void> {
  try {
    await dispatch(args);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    complain(error);
    process.exitCode = WRONG_USAGE;
  }
}

async function dispatch(args: string[]): Promise<void> {
  if (args.includes('--help') || args.includes('-h')) return void process.stdout.write(HELP);
  if (args[0] === 'timings')
    return (await import('./merge-timings.js')).mergeTimings(args.slice(1));

  const flags = readFlags();
  const command = parseCommand(args);
  useProjectJest();
  // Editors read Jest's version from stdout.
  if (args.includes('--version') || args.includes('-v'))
    process.stderr.write(`${describeVersions()}\n`);
  checkJestVersion();
  if (command) return (await import('./pollution.js')).runCommand(command, flags);
  const forList = flags.list && (await import('./list.js')).forList;
  await runJest(parseFlags(args).rest, (configs) => {
    const adopted = adopt(configs, flags);
    if (configs.configs[0]) speedUpCommand(configs.configs[0]);
    return forList ? forList(adopted) : adopted;
  });
  // A list has not failed just because Jest has come across an obsolete snapshot file.
  const { exitCode = 0 } = process;
  if (flags.list) insistOn(() => exitCode);
}
