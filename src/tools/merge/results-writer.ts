import { appendFileSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import type { AggregatedResult, Test, TestContext, TestResult } from '@jest/test-result';
import { addCoverage } from '../../results/coverage';
import { packMap } from '../../results/v8-maps';
import { verdictOf } from '../../results/verdict';
import type { Changes, Run } from '../../run/run';
import { onExitCode } from '../../shared/jest/done';
import { orRefuse } from '../../shared/options/checks';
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

/** The Jest reporter behind `--isolated-results-output`. As a reporter, it gets the results of other runners' files too. */
export class ResultsWriter {
  /** The changed files, which Jest fills in after the results file is started. */
  changes: Changes = {};
  readonly #run: Run;
  readonly #output: string;
  /** The name of each project in the results file, by its id. */
  readonly #projects: ReadonlyMap<string, string>;
  readonly #move: Move;
  /** The project as it was before the shard started, and the time of that. */
  readonly #digests: FileDigest[];
  readonly #startedAt = Date.now();
  readonly #imports = new Imports();
  readonly #listed: Set<string>;
  /** The shard's coverage so far, by source file and transform. */
  readonly #coverage = new Map<string, CoverageLine>();
  #lines = 0;
  #files = 0;
  #isOver = false;

  /** Starts a new results file, so that an earlier run's file cannot pass for this run's. */
  constructor(run: Run, header: Header, projects: ReadonlyMap<string, string>) {
    const { rootDir } = run.globalConfig;
    const output = path.resolve(run.options.flags.resultsOutput as string);
    const line = digestProject(run);
    this.#run = run;
    this.#output = output;
    this.#projects = projects;
    this.#move = awayFrom(rootDir);
    this.#digests = line.files;
    this.#listed = new Set(line.files.map(([name]) => path.resolve(rootDir, name)));
    orRefuse(`Cannot write the results file ${output}`, () => {
      mkdirSync(path.dirname(output), { recursive: true });
      writeFileSync(output, `${JSON.stringify(header)}\n`);
      this.#write(line);
    });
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
    const facts = this.#run.facts.get(test) ?? {};
    this.#write({
      type: 'file',
      project: this.#projects.get(test.context.config.id) ?? '',
      inputs: [...this.#imports.newOf(test), ...(facts.inputs ?? [])]
        .filter((file) => !this.#listed.has(file) && this.#listed.add(file))
        .map((file) => ({ path: file, digests: [digestOf(file)], wasThere: this.#wasThere(file) })),
      timing: facts.timing ?? { duration: rest.perfStats.runtime, groups: [] },
      flaky: facts.flaky ?? [],
      record: facts.record,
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
      onFilesToCover(context, this.#run.globalConfig, this.changes, (files) =>
        this.#writeUntested(context, files),
      );
    const { changedFiles, sourcesRelatedToTestsInChangedFiles: sources = [] } = this.changes;
    if (changedFiles)
      this.#write({
        type: 'changes',
        files: [...changedFiles],
        sources: [...sources],
        flag: flagOf(this.#run.globalConfig),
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
        rewritten: findRewritten(this.#run.globalConfig.rootDir, this.#digests, this.#startedAt),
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
    const project = this.#projects.get(context.config.id) ?? '';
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

  #wasThere(file: string): boolean {
    return tryOr(false, () => statSync(file).ctimeMs <= this.#startedAt);
  }

  #write(line: Line): void {
    this.#lines++;
    appendFileSync(this.#output, `${JSON.stringify(moveLine(line, this.#move))}\n`);
  }
}

function causeOf(results: AggregatedResult): EndLine['cause'] {
  if (results.success) return undefined;
  if (verdictOf(results.testResults).hasFailed) return 'tests';
  return results.snapshot.failure ? 'snapshots' : 'reporter';
}
