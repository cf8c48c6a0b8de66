// jest-junit counts only failed tests. It leaves out a file that cannot load, and writes its XML before Jest checks
// coverage thresholds and runs `globalTeardown`. This file adds those failures, so that a failed run never looks green.
import { statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import { namesIn, readOrEmpty, tryOr } from '../system/fallback';
import { relativePath } from '../system/paths';
import { printable } from '../system/text';
import { onExitCode } from './done';

interface Options {
  outputFile?: string;
  outputDirectory: string;
  outputName: string;
  uniqueOutputName: string;
  reportTestSuiteErrors: string;
}

interface Report {
  file: string;
  xml: string;
  /** Whether this run has written the report. */
  isNew: boolean;
  options: Options;
}

interface Failure {
  suite: string;
  title: string;
  text: string;
}

const ENTRY = /[\\/]jest-junit[\\/]index\.js$/;
const NO_TEST =
  'The run failed although no test did. The cause may be a file that failed outside its tests, an interruption, a coverage threshold, obsolete snapshots, a log after teardown or globalTeardown.';
const EMPTY =
  '<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="jest tests" tests="0" failures="0" errors="0" time="0">\n</testsuites>';

/** Returns the paths to which jest-junit will write, except those that it makes up. */
export function junitFiles(globalConfig: Config.GlobalConfig): string[] {
  return optionsOf(globalConfig)
    .filter(({ outputFile, uniqueOutputName }) => outputFile || uniqueOutputName !== 'true')
    .map((it) => path.resolve(it.outputFile || path.join(it.outputDirectory, it.outputName)));
}

/** Completes the XML of one run as Jest's process exits. */
export class JunitReport {
  readonly #withoutTests: Failure[] = [];

  constructor(globalConfig: Config.GlobalConfig) {
    onReports(globalConfig, ({ xml, isNew, options }, code) => {
      if (!isNew) return undefined;
      const lacked = options.reportTestSuiteErrors === 'false' ? this.#withoutTests : [];
      if (lacked.length > 0) return withFailures(xml, lacked);
      return code !== 0 && isGreen(xml) ? withFailures(xml, [failureOfRun(NO_TEST)]) : undefined;
    });
  }

  /** Notes a failed file that Jest reports with no tests. */
  addFile(file: string, text: string): void {
    const suite = relativePath(process.cwd(), file);
    this.#withoutTests.push({ suite, title: 'Test suite failed to run', text });
  }
}

/** Replaces an earlier run's green XML if this run fails before it has written its own, as through `globalSetup`. */
export function replaceStaleJunit(globalConfig: Config.GlobalConfig): void {
  const own = junitFiles(globalConfig);
  onReports(globalConfig, ({ file, xml, isNew }, code) => {
    if (isNew || code === 0 || !isGreen(xml) || !own.includes(file)) return undefined;
    return withFailures(EMPTY, [
      failureOfRun(`Jest exited with ${code} before it reported any test.`),
    ]);
  });
}

/**
 * Gives each of a result's `failureDetails` the `message` that an error loses in JSON, and that jest-junit prints under
 * `noStackTrace`. The property is not enumerable, as in an error, so `--json` stays the same.
 */
export function restoreMessages({ testResults }: TestResult): void {
  for (const { failureDetails, failureMessages } of testResults) {
    // A merge may hand on the results of another runner, which can lack the details.
    for (const [place, detail] of (failureDetails ?? []).entries()) {
      if (Object(detail) !== detail || 'message' in (detail as object)) continue;
      const value = (failureMessages[place] ?? '').replace(/^\w*Error: |\n +at .*/g, '');
      Object.defineProperty(detail, 'message', { value, writable: true, configurable: true });
    }
  }
}

/** As Jest's process exits, lets `change` rewrite each of jest-junit's reports once. */
function onReports(
  globalConfig: Config.GlobalConfig,
  change: (report: Report, code: number) => string | undefined,
): void {
  const pending = new Map(optionsOf(globalConfig).map((it) => [it, findNewest(it)?.time]));
  if (pending.size === 0 || globalConfig.watch || globalConfig.watchAll) return;
  onExitCode((code) => {
    for (const [options, before] of pending) {
      const { file, time } = findNewest(options) ?? {};
      const xml =
        file && change({ file, xml: readOrEmpty(file), isNew: time !== before, options }, code);
      if (xml && pending.delete(options)) writeFileSync(file, xml);
    }
  });
}

function isGreen(xml: string): boolean {
  return /<testsuites [^>]* failures="0" errors="0"/.test(xml);
}

function failureOfRun(text: string): Failure {
  return {
    suite: 'jest-isolated',
    title: 'The run failed outside its tests',
    text: `${text} See Jest's output.`,
  };
}

function withFailures(xml: string, failures: readonly Failure[]): string {
  const escape = (it: string): string =>
    printable(it).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
  const timestamp = new Date().toISOString().slice(0, 19);
  const lines = failures.flatMap(({ suite, title, text }) => [
    `  <testsuite name="${escape(suite)}" errors="0" failures="1" skipped="0" timestamp="${timestamp}" time="0" tests="1">`,
    `    <testcase classname="${escape(suite)}" name="${title}" time="0">`,
    `      <failure>${escape(text)}</failure>`,
    '    </testcase>',
    '  </testsuite>',
  ]);
  const count = (totals: string): string =>
    totals.replace(/(?<= (tests|failures)=")\d+/g, (it) => String(Number(it) + failures.length));
  return xml
    .replace(/<testsuites [^>]*>/, count)
    .replace(/(?=<\/testsuites>\s*$)/, () => `${lines.join('\n')}\n`);
}

function findNewest(options: Options): { file: string; time: number } | undefined {
  const { outputFile, outputDirectory: folder, outputName, uniqueOutputName } = options;
  const isMadeUp = (name: string): boolean => name.startsWith(`${outputName || 'junit'}-`);
  const names = uniqueOutputName === 'true' ? namesIn(folder).filter(isMadeUp) : [outputName];
  const files = outputFile ? [outputFile] : names.map((name) => path.join(folder, name));
  const found = files.flatMap((file) => {
    const stats = tryOr(undefined, () => statSync(file));
    return stats?.isFile() ? { file: path.resolve(file), time: stats.mtimeMs } : [];
  });
  return found.sort((a, b) => b.time - a.time)[0];
}

/** Asks jest-junit for the options of each use that the config makes of it, since they come from three places. */
function optionsOf(globalConfig: Config.GlobalConfig): Options[] {
  const { reporters = [], testResultsProcessor = '', rootDir } = globalConfig;
  const uses: Config.ReporterConfig[] = [...reporters, [testResultsProcessor, {}]];
  const inRoot = (file = ''): string =>
    file.startsWith('<rootDir>') ? path.join(rootDir, file.slice('<rootDir>'.length)) : file;
  return uses
    .filter(([entry]) => ENTRY.test(entry))
    .map(([entry, given]) => {
      const reader = module.require(path.join(entry, '../utils/getOptions.js')) as {
        options: (given: object) => Options;
      };
      const options = reader.options(given);
      const { outputFile, outputDirectory } = options;
      return {
        ...options,
        outputFile: inRoot(outputFile),
        outputDirectory: inRoot(outputDirectory),
      };
    });
}
