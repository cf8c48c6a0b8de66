// jest-junit counts only failed tests. It leaves out a file that cannot load, and writes its XML before Jest checks
// coverage thresholds and runs `globalTeardown`. This file adds those failures, so that a failed run never looks green.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import { namesIn, tryOr } from '../system/fallback';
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

interface Failure {
  suite: string;
  title: string;
  text: string;
}

const ENTRY = /[\\/]jest-junit[\\/]index\.js$/;
const TOTALS = /(<testsuites [^>]*\btests=")(\d+)(" failures=")(\d+)(" errors=")(\d+)/;

/** Returns the paths to which jest-junit will write, except those that it makes up. */
export function junitFiles(globalConfig: Config.GlobalConfig): string[] {
  return optionsOf(globalConfig)
    .filter(({ outputFile, uniqueOutputName }) => outputFile || uniqueOutputName !== 'true')
    .map((it) => path.resolve(it.outputFile || path.join(it.outputDirectory, it.outputName)));
}

/** Completes the XML of one run as Jest's process exits. */
export class JunitReport {
  readonly #withoutTests: Failure[] = [];
  readonly #start = Date.now();
  readonly #cwd = process.cwd();

  constructor(globalConfig: Config.GlobalConfig) {
    const pending = new Map(optionsOf(globalConfig).map((it) => [it, findNewest(it)?.time]));
    if (pending.size === 0 || globalConfig.watch || globalConfig.watchAll) return;
    onExitCode((code) => {
      for (const [options, before] of pending) {
        const { file, time } = findNewest(options) ?? {};
        // A report that is left from an earlier run stays as it is.
        if (file && time !== before && this.#complete(file, options, code)) pending.delete(options);
      }
    });
  }

  /** Notes a failed file that Jest reports with no tests. */
  addFile(file: string, text: string): void {
    const suite = relativePath(this.#cwd, file);
    this.#withoutTests.push({ suite, title: 'Test suite failed to run', text });
  }

  /** Adds the failures that a report lacks. Returns whether there were any. */
  #complete(file: string, options: Options, code: number): boolean {
    const xml = readFileSync(file, 'utf8');
    const totals = TOTALS.exec(xml);
    if (!totals) return false;
    const failures = options.reportTestSuiteErrors === 'false' ? [...this.#withoutTests] : [];
    if (code !== 0 && failures.length + Number(totals[4]) + Number(totals[6]) === 0) {
      const text = `Jest exited with ${code} although no test failed. The cause may be an afterAll hook, a coverage threshold, obsolete snapshots, a log after teardown or globalTeardown. See Jest's output.`;
      failures.push({ suite: 'jest-isolated', title: 'The run failed outside its tests', text });
    }
    if (failures.length === 0) return false;
    const counts = totals
      .slice(1)
      .map((it, place) => (place === 1 || place === 3 ? Number(it) + failures.length : it));
    const suites = failures.map((it) => this.#format(it)).join('');
    const counted = xml.replace(TOTALS, () => counts.join(''));
    writeFileSync(
      file,
      counted.replace(/(?=<\/testsuites>\s*$)/, () => suites),
    );
    return true;
  }

  #format({ suite, title, text }: Failure): string {
    const escape = (it: string): string =>
      printable(it).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
    const timestamp = new Date(this.#start).toISOString().slice(0, 19);
    return [
      `  <testsuite name="${escape(suite)}" errors="0" failures="1" skipped="0" timestamp="${timestamp}" time="0" tests="1">`,
      `    <testcase classname="${escape(suite)}" name="${title}" time="0">`,
      `      <failure>${escape(text)}</failure>`,
      '    </testcase>',
      '  </testsuite>\n',
    ].join('\n');
  }
}

/**
 * Gives each of a result's `failureDetails` the `message` that an error loses in JSON, and that jest-junit prints under
 * `noStackTrace`. The property is not enumerable, as in an error, so `--json` stays the same.
 */
export function restoreMessages({ testResults }: TestResult): void {
  for (const { failureDetails, failureMessages } of testResults) {
    for (const [place, detail] of failureDetails.entries()) {
      if (Object(detail) !== detail || 'message' in (detail as object)) continue;
      const value = (failureMessages[place] ?? '').replace(/^\w*Error: |\n +at .*/g, '');
      Object.defineProperty(detail, 'message', { value, writable: true, configurable: true });
    }
  }
}

function findNewest(options: Options): { file: string; time: number } | undefined {
  const { outputFile, outputDirectory: folder, outputName, uniqueOutputName } = options;
  const isMadeUp = (name: string): boolean => name.startsWith(`${outputName || 'junit'}-`);
  const names = uniqueOutputName === 'true' ? namesIn(folder).filter(isMadeUp) : [outputName];
  const files = outputFile ? [outputFile] : names.map((name) => path.join(folder, name));
  const found = files.flatMap((file) => {
    const stats = tryOr(undefined, () => statSync(file));
    return stats?.isFile() ? { file, time: stats.mtimeMs } : [];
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
