import { type RunContext, withRunContext } from '../run/context';
import type { Options } from '../shared/options/options';
import { forceExitCode } from '../shared/system/exit-code';
import { printable } from '../shared/system/text';
import type { Command } from '../tools/pollution/command';
import { investigate } from '../tools/pollution/investigate';
import { adopt, replaceRunner, turnOffReports, turnOffWrites } from './configs';
import { runJest } from './run-jest';
import { reserveStdout, WRONG_USAGE } from './usage';

export async function runCommand(command: Command, options: Options): Promise<void> {
  // The exit code starts as a usage error, which stands if Jest or the search refuses an argument or finds no test.
  let exitCode: number | undefined = WRONG_USAGE;
  const print = command.name === 'replay' ? undefined : reserveStdout();
  const search = async (context: RunContext): Promise<void> => {
    const report = await investigate(command, context);
    if (report) print?.(`${command.json ? JSON.stringify(report.json) : printable(report.text)}\n`);
    exitCode = report?.exitCode;
  };
  // The search's exit code is registered both before and after Jest runs, since Jest may exit without returning.
  forceExitCode(() => exitCode);
  await runJest(command.jestArgs, options, (run) => {
    adopt(run);
    const { maxWorkers, json } = run.globalConfig;
    (command.name === 'replay' ? turnOffWrites : turnOffReports)(run);
    run.change({
      randomize: false,
      showSeed: false,
      bail: 0,
      maxWorkers: command.isParallel ? maxWorkers : 1,
      passWithNoTests: false,
      json: command.name === 'replay' && json,
    });
    replaceRunner(run, { perform: (invocation) => withRunContext(invocation, search) });
  });
  forceExitCode(() => exitCode);
}
