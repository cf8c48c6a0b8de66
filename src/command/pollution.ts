import type { Test } from '@jest/test-result';
import { type Invocation, withRunContext } from '../run/context';
import { RUN_OVERRIDE } from '../run/start';
import { type Configs, runJest } from '../shared/jest/command-line';
import { UsageError } from '../shared/options/checks';
import type { Flags } from '../shared/options/flags';
import { forceExitCode } from '../shared/system/exit-code';
import { printable } from '../shared/system/text';
import type { Command } from '../tools/pollution/command';
import { investigate } from '../tools/pollution/investigate';
import { adopt, inOneRunner, withoutReports, withoutWrites } from './configs';
import { withRunVariables } from './run-variables';
import { printUsageError, reserveStdout, WRONG_USAGE } from './usage';

export async function runCommand(command: Command, flags: Flags): Promise<void> {
  // The exit code starts as a usage error, which stands if Jest refuses an argument or finds no test before the runner starts.
  let exitCode: number | undefined = WRONG_USAGE;
  const print = command.name === 'replay' ? undefined : reserveStdout();
  const search = async (invocation: Invocation): Promise<void> => {
    try {
      await withRunContext(invocation, async (context) => {
        const report = await investigate(command, context);
        if (report)
          print?.(`${command.json ? JSON.stringify(report.json) : printable(report.text)}\n`);
        exitCode = report?.exitCode;
      });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      printUsageError(error);
      // After a usage error, one file is reported as failed, since Jest would count a run with no results as a success.
      const failure = { message: error.message, stack: '' } as never;
      await invocation.emit('test-file-failure', [invocation.tests[0] as Test, failure]);
    }
  };
  // The search's exit code is registered both before and after Jest runs, since Jest may exit without returning.
  forceExitCode(() => exitCode);
  await runJest(command.jestArgs, (configs) =>
    withRunVariables(configure(command, search, adopt(configs, flags)), flags),
  );
  forceExitCode(() => exitCode);
}

function configure(command: Command, search: unknown, given: Configs): Configs {
  const { globalConfig, configs } = (command.name === 'replay' ? withoutWrites : withoutReports)(
    given,
  );
  const maxWorkers = command.isParallel ? globalConfig.maxWorkers : 1;
  const exact = {
    randomize: false,
    showSeed: false,
    bail: 0,
    maxWorkers,
    passWithNoTests: false,
    json: command.name === 'replay' && globalConfig.json,
    [RUN_OVERRIDE]: search,
  };
  return { globalConfig: { ...globalConfig, ...exact }, configs: inOneRunner(configs) };
}
