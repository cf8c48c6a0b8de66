import { cacheOwnModules } from '../execute/fast/fast-run';
import { replaceStaleJunit } from '../shared/jest/junit';
import { checkJestVersion, describeVersions } from '../shared/jest/version';
import { UsageError } from '../shared/options/checks';
import { findShardOutput, type Flags, parseFlags } from '../shared/options/flags';
import { Options } from '../shared/options/options';
import { onChange } from '../shared/system/change';
import { exitCodeSoFar, forceExitCode } from '../shared/system/exit-code';
import { tryOr } from '../shared/system/fallback';
import { watchVariables } from '../shared/system/set-variables';
import { parseCommand } from '../tools/pollution/command';
import { adopt } from './configs';
import { HELP } from './help';
import { runJest, useProjectJest } from './run-jest';
import { exitFor } from './usage';

export function main(args: string[]): Promise<void> {
  onChange((message) => exitFor(new UsageError(message)));
  return dispatch(args).catch(exitFor);
}

async function dispatch(args: string[]): Promise<void> {
  if (args.includes('--help') || args.includes('-h')) return void process.stdout.write(HELP);
  if (args[0] === 'timings')
    return (await import('./merge-timings.js')).mergeTimings(args.slice(1));

  const oldResults = findShardOutput();
  if (oldResults) (await import('../tools/merge/old-results.js')).removeOldResults(oldResults);
  const options = new Options();
  const { flags } = options;
  const command = parseCommand(args);
  useProjectJest();
  // This package's version goes to stderr, since editors read Jest's version from stdout.
  if (args.includes('--version') || args.includes('-v'))
    process.stderr.write(`${describeVersions()}\n`);
  checkJestVersion();
  if (flags.agent) return (await import('../host/agent/main.js')).serve(parseFlags(args).rest);
  checkCombination(flags, command?.name);
  // Hosts get the variables that the config sets. Invalid settings are reported later, when their project is checked.
  if (tryOr(0, () => options.settingsOf({ rootDir: process.cwd() }).hosts.length)) watchVariables();
  if (flags.timingsOutput)
    (await import('../run/timings.js')).checkTimingsOutput(flags.timingsOutput);
  if (flags.trace) (await import('../run/trace/trace-file.js')).checkTraceOutput(flags.trace);
  if (command) return (await import('./pollution.js')).runCommand(command, options);
  const forList = flags.list && (await import('./list.js')).forList;
  const forEach = flags.each && (await import('./each.js')).forEachHost;
  const forShard = flags.resultsOutput && (await import('./shards.js')).forShard;
  const forMerge = flags.merge && (await import('./merge.js')).forMerge;
  const forRerun = flags.rerun && (await import('./rerun.js')).forRerun;
  await runJest(parseFlags(args).rest, options, (run, argv) => {
    if (!forList) replaceStaleJunit(run.globalConfig);
    adopt(run);
    if (run.configs[0]) cacheOwnModules(run.configs[0]);
    if (forList) return forList(run);
    for (const prepare of [forEach, forMerge, forRerun, forShard]) if (prepare) prepare(run, argv);
  });
  // `--isolated-list` keeps its own exit code, since Jest would exit with a failure if it found an obsolete snapshot file.
  const exitCode = exitCodeSoFar();
  if (flags.list) forceExitCode(() => exitCode);
}

function checkCombination(flags: Flags, command?: string): void {
  const { list, merge, rerun, resultsOutput, timingsOutput, each, trace } = flags;
  const [first, second] = [
    command,
    list && '--isolated-list',
    rerun && '--isolated-rerun',
    merge && '--isolated-merge',
    rerun && timingsOutput && '--isolated-timings-output',
    resultsOutput && '--isolated-results-output',
    trace && (command || list || merge) && '--isolated-trace',
    each && command && '--isolated-each',
  ].filter(Boolean);
  if (second && second !== '--isolated-list')
    throw new UsageError(`${first} cannot run with ${second}.`);
}
