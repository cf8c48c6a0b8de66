import { appendFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { AggregatedResult, Test, TestContext, TestResult } from '@jest/test-result';
import type { Config } from '@jest/types';
import type { Changes } from '../../execute/resources';
import { addCoverage } from '../../results/coverage';
import { packMap } from '../../results/v8-maps';
import { verdictOf } from '../../results/verdict';
import { flakyOfTest } from '../../run/flaky';
import { inputsOfTest } from '../../run/inputs';
import { recordOfTest } from '../../run/rerun/recording';
import { timingOfTest } from '../../run/timings-recorder';
import type { Configs } from '../../shared/jest/command-line';
import { onExitCode } from '../../shared/jest/done';
import { UsageError } from '../../shared/options/checks';
import type { Coverage } from '../../shared/protocol/events';
import type { Move } from '../../shared/protocol/move';
import { toPlain, toPlainError } from '../../shared/protocol/plain';
import { digestOf } from '../../shared/system/digest';
import { exitCodeSoFar } from '../../shared/system/exit-code';
import { tryOr } from '../../shared/system/fallback';
import { flagOf } from './changes';
import type { CoverageLine, EndLine, FileDigest, Header, Line } from './format';
import { Imports } from './imports';
import { awayFrom, moveLine } from './move-line';
import { digestProject, findRewritten } from './project-digests';
import { onFilesToCover } from './untested';

export interface WriterOptions {
  output: string;
  projects: Record<string, string>;
}

/** The project as it was before the shard started. A reporter's options cannot carry it, since every worker gets those. */
let project = { digests: [] as FileDigest[], time: 0 };

/** Starts a new results file, so that an earlier run's file cannot pass for this run's. */
export function startResultsFile(output: string, header: Header, given: Configs): void {
  const time = Date.now();
  const line = digestProject(given);
  const digests = moveLine(line, awayFrom(given.globalConfig.rootDir));
  project = { time, digests: line.files };
  try {
    mkdirSync(path.dirname(output), { recursive: true });
    writeFileSync(output, `${JSON.stringify(header)}\n${JSON.stringify(digests)}\n`);
  } catch (error) {
    throw new UsageError(`Cannot write the results file ${output}: ${(error as Error).message}`);
  }
}

/** The Jest reporter behind `--isolated-results-output`. As a reporter, it gets the results of other runners' files too. */
export default class ResultsWriter {
  readonly #globalConfig: Config.GlobalConfig;
  readonly #options: WriterOptions;
  readonly #move: Move;
  readonly #changes: Changes;
  readonly #imports = new Imports();
  readonly #listed: Set<string>;
  /** The shard's coverage so far, by source file and transform. */
  readonly #coverage = new Map<string, CoverageLine>();
  /** The line of digests is written before the run. */
  #lines = 1;
  #files = 0;
  #isOver = false;

  constructor(globalConfig: Config.GlobalConfig, options: WriterOptions, changes: Changes) {
    this.#listed = new Set(
      project.digests.map(([name]) => path.resolve(globalConfig.rootDir, name)),
    );
    this.#changes = changes;
    this.#options = options;
    this.#move = awayFrom(globalConfig.rootDir);
    this.#globalConfig = globalConfig;
  }

  onTestFileResult(test: Test, { coverage, v8Coverage, testExecError, ...rest }: TestResult): void {
    if (this.#isOver) return;
    for (const [file, counters] of Object.entries(coverage ?? {}))
      this.#cover(file, (counters as { hash?: string }).hash, { coverage: { [file]: counters } });
    for (const script of v8Coverage ?? [])
      this.#cover(script.result.url, script.codeTransformResult?.code, { v8Coverage: [script] });
    const testResults = rest.testResults.map((it) => ({
      ...it,
      failureDetails: toPlain(it.failureDetails) as [],
    }));
    const error = testExecError && (toPlainError(testExecError) as TestResult['testExecError']);
    const flaky = (flakyOfTest.get(test) ?? []).map(({ failure, ...it }) => ({
      ...it,
      failure: { ...failure, failureDetails: failure.failureDetails.map((it) => toPlain(it)) },
    }));
    this.#write({
      type: 'file',
      project: this.#options.projects[test.context.config.id] ?? '',
      inputs: [...this.#imports.newOf(test), ...(inputsOfTest.get(test) ?? [])]
        .filter((file) => !this.#listed.has(file) && this.#listed.add(file))
        .map((file) => ({ path: file, digests: [digestOf(file)], wasThere: wasThere(file) })),
      timing: timingOfTest.get(test) ?? { duration: rest.perfStats.runtime, groups: [] },
      flaky,
      record: recordOfTest.get(test),
      result: {
        ...rest,
        testFilePath: test.path,
        testResults,
        testExecError: error,
        openHandles: [],
      },
    });
    this.#files++;
  }

  onRunComplete(contexts: Set<TestContext>, results: AggregatedResult): void {
    if (this.#isOver || results.runExecError) return;
    this.#isOver = true;
    for (const line of this.#coverage.values())
      this.#write({ ...line, v8Coverage: line.v8Coverage?.map(packMap) });
    // Files with no coverage are added to the results file later, since
    // Jest's coverage reporter finds them after this one has run.
    for (const context of contexts)
      onFilesToCover(context, this.#globalConfig, this.#changes, (files) =>
        this.#writeUntested(context, files),
      );
    const { changedFiles, sourcesRelatedToTestsInChangedFiles: sources = [] } = this.#changes;
    if (changedFiles)
      this.#write({
        type: 'changes',
        files: [...changedFiles],
        sources: [...sources],
        flag: flagOf(this.#globalConfig),
      });
    const time = { start: results.startTime, duration: Date.now() - results.startTime };
    const hasStrayFault = exitCodeSoFar() ? true : undefined;
    let written: EndLine | undefined;
    // The results file's `end` line is written at exit, since other reporters and `globalTeardown` may still
    // fail the run. If the exit code then changes, a second `end` line overrides the first.
    onExitCode((code) => {
      const exitCode = code || (results.success ? undefined : 1);
      if (written && written.exitCode === exitCode) return;
      const { numTotalTestSuites: planned, wasInterrupted } = results;
      const [lines, cause] = [written?.lines ?? this.#lines, causeOf(results)];
      written = {
        type: 'end',
        lines,
        planned,
        wasInterrupted,
        time,
        exitCode,
        cause,
        hasStrayFault,
        rewritten: findRewritten(this.#globalConfig.rootDir, project.digests, project.time),
      };
      this.#write(written);
    });
  }

  #writeUntested(context: TestContext, toCover: string[]): void {
    const covered = new Set([...this.#coverage.values()].map((it) => it.path));
    const files = toCover.flatMap((file) => {
      const digest = !covered.has(file) && digestOf(file);
      return digest ? { path: file, digest } : [];
    });
    const project = this.#options.projects[context.config.id] ?? '';
    if (files.length > 0) this.#write({ type: 'untested', project, files });
  }

  #cover(file: string, transform: string | undefined, more: Coverage): void {
    const key = `${file}\0${transform}`;
    const line = this.#coverage.get(key) ?? {
      type: 'coverage',
      path: file,
      digest: digestOf(file),
      carrier: this.#files,
    };
    this.#coverage.set(key, line);
    // The coverage is cloned, since `addCoverage` mutates it and Jest's coverage reporter still needs the original.
    addCoverage(line, JSON.parse(JSON.stringify(more)) as Coverage);
  }

  #write(line: Line): void {
    this.#lines++;
    appendFileSync(this.#options.output, `${JSON.stringify(moveLine(line, this.#move))}\n`);
  }
}

function wasThere(file: string): boolean {
  return tryOr(false, () => statSync(file).ctimeMs <= project.time);
}

function causeOf(results: AggregatedResult): EndLine['cause'] {
  if (results.success) return undefined;
  if (verdictOf(results.testResults).hasFailed) return 'tests';
  return results.snapshot.failure ? 'snapshots' : 'reporter';
}
