import { addressOf, wordsAt } from '../../shared/system/libc';
import { FIELDS, STEP } from './machine-code';

/** The address of a word whose value the crash handler reads at the time of a C call, and not before. */
export interface Variable {
  at: bigint;
}

/** A string is passed to C as the address of its bytes. */
export type Argument = Variable | bigint | number | string;

type Field = (typeof FIELDS)[number];

const MOST_STEPS = 64;
const WORD = 8;

/** Writes a list of C calls and their data into the memory where the crash handler reads them. */
export class Program {
  readonly state: Record<Field, Variable>;

  readonly #start: bigint;
  readonly #words: BigUint64Array;
  readonly #steps: bigint;
  #stepCount = 0;
  #wordsUsed = 0;

  /** `start` is the address of the crash handler's state, and the memory there must be zeroed. */
  constructor(start: bigint, bytes: number) {
    this.#start = start;
    this.#words = wordsAt(start, bytes / WORD);
    const fields = FIELDS.map((name) => [name, this.variable(0)]);
    this.state = Object.fromEntries(fields) as Record<Field, Variable>;
    this.#steps = this.reserve((MOST_STEPS + 1) * STEP.words * WORD);
    this.set(this.state.next, this.#steps);
  }

  reserve(bytes: number): bigint {
    const address = this.#start + BigInt(this.#wordsUsed * WORD);
    this.#wordsUsed += Math.ceil(bytes / WORD);
    if (this.#wordsUsed > this.#words.length) throw new Error('The crash handler has no room.');
    return address;
  }

  store(...words: (bigint | number)[]): bigint {
    const address = this.reserve(words.length * WORD);
    for (const [place, word] of words.entries()) this.set(offset(address, place * WORD), word);
    return address;
  }

  variable(value: bigint | number): Variable {
    return { at: this.store(value) };
  }

  set({ at }: Variable, value: bigint | number): void {
    this.#words[Number(at - this.#start) / WORD] = BigInt(value);
  }

  /** Appends a C call to the list that the crash handler runs. Returns the cell for its result, which holds -1 until then. */
  call(symbol: string, ...args: Argument[]): Variable {
    if (this.#stepCount === MOST_STEPS) throw new Error('The crash handler has too many steps.');
    const places = Array.from({ length: 6 }, (_, place) => this.#placeOf(args[place] ?? 0));
    const step = this.#stepAt(this.#stepCount++);
    const words = [addressOf(symbol), ...places, -1, this.#stepAt(this.#stepCount)];
    for (const [place, word] of words.entries()) this.set(offset(step, place * WORD), word);
    return offset(step, STEP.result * WORD);
  }

  /** Marks where the crash handler's closing calls begin. The handler jumps there if any call in `needed` fails. */
  startEnding(needed: Variable[]): void {
    const ending = this.#stepAt(this.#stepCount);
    this.set(this.state.ending, ending);
    for (const { at } of needed)
      this.set(offset(at, (STEP.onFailure - STEP.result) * WORD), ending);
  }

  #stepAt(place: number): bigint {
    return this.#steps + BigInt(place * STEP.words * WORD);
  }

  #placeOf(argument: Argument): bigint {
    if (typeof argument === 'object') return argument.at;
    if (typeof argument !== 'string') return this.store(argument);
    const text = this.reserve(argument.length + 1);
    const bytes = new Uint8Array(this.#words.buffer, Number(text - this.#start));
    bytes.set(Array.from(argument, (it) => it.charCodeAt(0)));
    return this.store(text);
  }
}

export function offset(address: bigint, bytes: number): Variable {
  return { at: address + BigInt(bytes) };
}
