// The configs for `--isolated-results-output` and `--isolated-merge`.
import path from 'node:path';
import type { Config } from '@jest/types';
import type { Configs } from '../jest/command-line';
import { jestVersion } from '../jest/version';
import { warn } from '../jest/warn';
import { checkParts, pairWithTests } from '../merge/check-parts';
import { commitOf } from '../merge/commit';
import { awayFrom, backTo, FORMAT, type Header, nameProjects, VERSION } from '../merge/format';
import { startPart, type WriterOptions } from '../merge/part-writer';
import { readParts } from '../merge/read-parts';
import { replay } from '../merge/replay';
import { UsageError } from '../options/checks';
import type { Flags } from '../options/flags';
import type { Invocation } from '../schedule/context';
import { TAKEOVER } from '../schedule/start';
import { TimingsRecorder } from '../schedule/timings';
import { inOneRunner } from './configs';
import { orExit } from './usage';

type Thresholds = Config.GlobalConfig['coverageThreshold'];

export function forShard(
  { globalConfig, configs }: Configs,
  { resultsOutput: file = '' }: Flags,
  _argv: Config.Argv,
): Configs {
  const {
    rootDir,
    shard,
    testNamePattern,
    collectCoverage,
    coverageProvider,
    collectCoverageFrom,
  } = globalConfig;
  refuseWatch(globalConfig, '--isolated-results-output');
  const coverageThreshold = moveKeys(globalConfig.coverageThreshold, awayFrom(rootDir).path);
  const header: Header = {
    format: FORMAT,
    version: VERSION,
    shard: { index: shard?.shardIndex ?? 1, count: shard?.shardCount ?? 1 },
    run: {
      jest: jestVersion(),
      commit: commitOf(rootDir),
      testNamePattern,
      coverage: collectCoverage
        ? { coverageProvider, collectCoverageFrom, coverageThreshold }
        : undefined,
    },
  };
  const options: WriterOptions = {
    output: path.resolve(file),
    projects: nameProjects(configs, rootDir),
  };
  startPart(options.output, header);
  const writer: Config.ReporterConfig = [require.resolve('../merge/part-writer'), { ...options }];
  const changes = {
    // First, since another reporter may change a result.
    reporters: [writer, ...(globalConfig.reporters ?? [['default', {}] as Config.ReporterConfig])],
    coverageThreshold: undefined as never,
    // The merge knows whether the whole run has none.
    passWithNoTests: globalConfig.passWithNoTests || Boolean(shard),
  };
  return { globalConfig: { ...globalConfig, ...changes }, configs };
}

export function forMerge(
  { globalConfig, configs }: Configs,
  { merge = [], timingsOutput }: Flags,
  _argv: Config.Argv,
): Configs {
  const { rootDir } = globalConfig;
  refuseWatch(globalConfig, '--isolated-merge');
  if (globalConfig.shard)
    throw new UsageError('--isolated-merge takes all the shards, so it cannot run with --shard.');
  const parts = readParts(merge, rootDir);
  checkParts(parts, globalConfig);
  const takeOver = async ({ tests, emit, watcher }: Invocation): Promise<void> => {
    const pairs = orExit(() => pairWithTests(parts, tests, nameProjects(configs, rootDir)));
    await replay(parts, pairs, emit);
    for (const { name, files, end } of parts.filter((it) => it.end.exitCode)) {
      process.exitCode = end.exitCode;
      if (!files.some(({ result }) => result.numFailingTests > 0 || result.testExecError))
        warn(
          `The shard that wrote ${name} exited with ${end.exitCode}, for a fault outside its tests. See its log.`,
        );
    }
    if (!timingsOutput) return;
    const timings = new TimingsRecorder(path.resolve(timingsOutput), rootDir, watcher);
    for (const [test, { timing }] of pairs) timings.note(test.path, timing);
    timings.save();
  };
  // The shards have left their thresholds to this run, whether or not it has their flags.
  const theirs = parts[0]?.header.run.coverage;
  const coverage = theirs && {
    ...theirs,
    collectCoverage: true,
    collectCoverageFrom:
      globalConfig.collectCoverageFrom.length > 0
        ? globalConfig.collectCoverageFrom
        : theirs.collectCoverageFrom,
    coverageThreshold:
      globalConfig.coverageThreshold ?? moveKeys(theirs.coverageThreshold, backTo(rootDir).path),
  };
  const noHooks = { globalSetup: undefined, globalTeardown: undefined };
  // With no test found here, Jest would never call the runner.
  const passWithNoTests =
    globalConfig.passWithNoTests && parts.every(({ files }) => files.length === 0);
  const changes = { ...noHooks, ...coverage, passWithNoTests, bail: 0, [TAKEOVER]: takeOver };
  const runner = require.resolve('../runner');
  return {
    globalConfig: { ...globalConfig, ...changes },
    configs: inOneRunner(configs.map((config) => ({ ...config, ...noHooks, runner }))),
  };
}

function moveKeys(thresholds: Thresholds, move: (file: string) => string): Thresholds {
  return (
    thresholds &&
    (Object.fromEntries(
      Object.entries(thresholds).map(([key, it]) => [move(key), it]),
    ) as Thresholds)
  );
}

function refuseWatch({ watch, watchAll }: Config.GlobalConfig, flag: string): void {
  if (watch || watchAll) throw new UsageError(`${flag} cannot run in watch mode.`);
}
