import { stripVTControlCharacters } from 'node:util';
import { describeEnd, describePattern } from '../shared/mark/exit';
import type { ExpectedExit, TextPattern } from '../shared/mark/types';
import type { Death, Doubt } from '../shared/protocol/death';
import type { Frame, OutputStream } from '../shared/protocol/events';
import { isOneOf } from '../shared/system/lists';
import { collectBytes } from './head-tail';

/** The number of bytes of stdout and of stderr that the patterns of `expectExit` can see. */
const KEPT = 16 * 1024 * 1024;
const SHOWN = 2000;
/**
 * Matches the source line that Node prints with an uncaught error.
 * That line is removed, or it could pass for the test's output.
 */
const SOURCE_EXCERPT = /^(?:\/|file:|node:|[A-Za-z]:\\).*:\d+\r?\n.*\r?\n[ \t]*\^*\r?\n/gm;

const DOUBTS: Record<Doubt, string> = {
  kill: 'exit code 1 from a kill or from native code, which Windows cannot tell apart. To accept both, give no code and no signal.',
  handler: 'an error in an exit handler, after which the exit code cannot be known.',
};

export class Expectation {
  readonly #call: { id: number; site?: Frame };
  readonly #expected: ExpectedExit;
  readonly #output = { stdout: collectBytes(KEPT), stderr: collectBytes(KEPT) };
  /** The exit code that the test has led to, while exit handlers that do not speak for the test are running. */
  #settledCode?: number;

  constructor(expected: ExpectedExit, { id, site }: { id: number; site?: Frame }) {
    this.#call = { id, site };
    this.#expected = expected;
  }

  addOutput(stream: OutputStream, chunk: Buffer): void {
    if (this.#expected[stream] !== undefined && this.#settledCode === undefined)
      this.#output[stream].add(chunk);
  }

  onLeftovers(settledCode?: number): void {
    this.#settledCode = settledCode;
  }

  compare(death: Death): Death['expectation'] {
    const { cause, finding } = death;
    const status = this.#statusOf(death);
    const { code, signal } = this.#expected;
    // A process that this package has killed never satisfies `expectExit`.
    const isOwn = isOneOf(cause.kind, 'exit', 'signal', 'uncaught', 'out-of-memory');
    const isSame =
      isOwn && (code ?? status.code) === status.code && (signal ?? status.signal) === status.signal;
    const end = status.doubt ? DOUBTS[status.doubt] : describeEnd(status);
    const differences = isSame
      ? []
      : [`Expected: ${describeEnd(this.#expected)}`, `Received: ${isOwn ? end : 'no exit'}`];
    const isUncaught = cause.kind === 'uncaught' || (cause.kind === 'exit' && !cause.wasCalled);
    for (const stream of ['stdout', 'stderr'] as const) {
      const pattern = this.#expected[stream];
      const chunks = this.#output[stream].list(() => Buffer.from('\n[…]\n'));
      const written = Buffer.concat(chunks).toString();
      const text =
        stream === 'stderr' && isUncaught ? written.replace(SOURCE_EXCERPT, '') : written;
      if (pattern === undefined || matches(text, pattern)) continue;
      const shown =
        text.length > SHOWN ? `…${JSON.stringify(text.slice(-SHOWN))}` : JSON.stringify(text);
      differences.push(
        `Expected ${stream}: ${describePattern(pattern)}`,
        `Received ${stream}: ${shown}`,
      );
    }
    // A sanitizer's exit code may be the expected one by chance, so a finding passes only if the test names it.
    const { stderr } = this.#expected;
    if (finding && !(stderr && matches(`${finding.sanitizer}: ${finding.report}`, stderr)))
      differences.push("To expect the sanitizer's finding, give a stderr that matches it.");
    return { ...this.#call, differences };
  }

  #statusOf({ status = {} }: Death): NonNullable<Death['status']> {
    if (this.#settledCode === undefined || status.doubt) return status;
    return status.signal ? { doubt: 'handler' } : { code: this.#settledCode };
  }
}

/** Matches output with and without its colour codes, since colour depends on where Jest runs. */
function matches(text: string, pattern: TextPattern): boolean {
  return [text, stripVTControlCharacters(text)].some((it) =>
    typeof pattern === 'string'
      ? it.includes(pattern)
      : new RegExp(pattern.source, pattern.flags).test(it),
  );
}
