import { runJest, useProjectJest } from '../jest/parent/command-line';
import { checkJestVersion } from '../jest/parent/support';
import { UsageError } from '../options/checks';
import { parseFlags, readFlags } from '../options/flags';
import { adopt, withoutReports } from './configs';
import { HELP } from './help';
import { mergeTimings } from './merge-timings';

/** The `jest-isolated` command. */
export async function main(args: string[]): Promise<void> {
  try {
    await dispatch(args);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    process.stderr.write(`jest-isolated: ${error.message}\n`);
    process.exitCode = 2;
  }
}

async function dispatch(args: string[]): Promise<void> {
  if (args.includes('--help') || args.includes('-h')) return void process.stdout.write(HELP);
  if (args[0] === 'timings') return mergeTimings(args.slice(1));

  const flags = readFlags();
  const { rest } = parseFlags(args);
  useProjectJest();
  checkJestVersion();
  await runJest(rest, (configs) => {
    const adopted = adopt(configs, flags, require.resolve('../runner'));
    return flags.list ? withoutReports(adopted) : adopted;
  });
}
