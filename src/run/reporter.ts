import type { AssertionResult, TestEvents } from '@jest/test-result';
import type { TestFile } from '../plan/test-file';
import { FileResult, type Progress } from '../results/file-result';
import { underHost } from '../results/host';
import type { LoadResult } from '../results/load-result';
import { OutputLog } from '../results/output';
import type { FlakyTest } from '../results/retries';
import { withFault } from '../results/test-result';
import { verdictOf } from '../results/verdict';
import { printUnreported } from '../shared/jest/support';
import type { Event } from '../shared/protocol/events';
import { toError } from '../shared/protocol/plain';

export type Emit = <Name extends keyof TestEvents>(
  name: Name,
  args: TestEvents[Name],
) => Promise<unknown>;

/** Hears of each finished file, and may return a reason why the file must not pass. */
type OnFileEnd = (file: TestFile, progress: Progress, flaky: FlakyTest[]) => string | undefined;

interface Open {
  result: FileResult;
  announced: Set<number>;
  /** The output of the file's first load while it was loading, which later loads do not repeat. */
  loadingOutput?: Set<string>;
}

export class Reporter {
  readonly flaky: string[] = [];

  readonly #emit: Emit;
  readonly #onFileEnd?: OnFileEnd;
  readonly #open = new Map<TestFile, Open>();
  #delivery: Promise<unknown> = Promise.resolve();

  constructor(emit: Emit, onFileEnd?: OnFileEnd) {
    this.#emit = emit;
    this.#onFileEnd = onFileEnd;
  }

  get delivered(): Promise<unknown> {
    return this.#delivery;
  }

  /** Returns a file's result so far. The first call for a file tells Jest that the file has started. */
  resultOf(file: TestFile): FileResult {
    return this.#openFile(file).result;
  }

  startTest(file: TestFile, { id, mode, startedAt }: Event & { type: 'test-start' }): void {
    const { titles } = file.testAt(id);
    const info = {
      ancestorTitles: titles.slice(0, -1),
      fullName: file.fullName(id),
      mode,
      startedAt,
      title: titles.at(-1) ?? '',
    };
    this.#send('test-case-start', [file.path, underHost(info, file.project.host)]);
  }

  endTest(file: TestFile, id: number, { startAt, ...result }: AssertionResult): void {
    this.#openFile(file).announced.add(id);
    this.#send('test-case-result', [
      file.path,
      underHost({ ...result, startedAt: startAt }, file.project.host),
    ]);
  }

  add(load: LoadResult, mayWrite?: boolean): void {
    const { file } = load;
    const { result, announced } = this.#openFile(file);
    result.add(load, mayWrite);
    for (const test of load.tests) {
      if (test.result.status !== 'pending' && !announced.has(test.id)) {
        this.endTest(file, test.id, test.result);
      }
    }
  }

  /** Reports a file's result, if the file has started. With `only`, it reports just those tests and writes no snapshot. */
  endFile(file: TestFile, only?: number[]): void {
    const result = this.#open.get(file)?.result;
    if (!result) return;
    this.#open.delete(file);
    const report = result.finish(only);
    const message = this.#onFileEnd?.(file, result.progressAt(report), [...result.flaky.values()]);
    if (message && 'result' in report && !verdictOf([report.result]).hasFailed)
      report.result = withFault(report.result, {
        title: 'The rerun has not cleared a failure',
        message,
      });
    this.flaky.push(...[...result.flaky.keys()].map((id) => file.label(id)));

    const { host } = file.project;
    if (host && 'result' in report)
      report.result.testResults = report.result.testResults.map((it) => underHost(it, host));
    if ('result' in report) this.#send('test-file-success', [file.test, report.result]);
    else this.#send('test-file-failure', [file.test, toError(report.error) as never]);
  }

  createOutput(file: TestFile): OutputLog {
    const { console } = file.project;
    const open = this.#openFile(file);
    const isFirst = !open.loadingOutput;
    const loadingOutput = (open.loadingOutput ??= new Set());
    return new OutputLog({
      silent: console.silent,
      printsOnly: console.verbose && console.reported,
      isRepeat: (text) => (isFirst ? !loadingOutput.add(text) : loadingOutput.has(text)),
      write: (name, text) => void process[name].write(text),
      onRaw: (entry) => printUnreported([entry], file.project),
    });
  }

  #openFile(file: TestFile): Open {
    let open = this.#open.get(file);
    if (!open) {
      open = { result: new FileResult(file), announced: new Set() };
      this.#open.set(file, open);
      this.#send('test-file-start', [file.test]);
    }
    return open;
  }

  /** Sends events to Jest one at a time and in order, so that nothing follows the result at which `--bail` exits. */
  #send<Name extends keyof TestEvents>(name: Name, args: TestEvents[Name]): void {
    this.#delivery = this.#delivery.then(() => this.#emit(name, args));
    // The rejection is not unhandled: a reporter's error is thrown to the code that awaits `delivered`.
    this.#delivery.catch(() => {});
  }
}
