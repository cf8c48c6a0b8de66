import type { Circus } from '@jest/types';

type Each = (...table: unknown[]) => (title: unknown, body: unknown, ...rest: unknown[]) => unknown;

export interface Row {
  title: unknown;
  values: unknown;
  /** The user's test function for an `.each` table, which jest-each wraps in a new function for each row. */
  body: unknown;
  digest?: number;
}

/** Follows the calls of `.each`, to tell which row each test and block stands for. */
export class EachRows {
  /** The calls of `.each` that are declaring their rows, innermost last. `parent` is the block that gets the rows. */
  readonly #calls: { rows: Row[]; taken: number; parent?: Circus.DescribeBlock }[] = [];
  readonly #seen = new Set<unknown>();

  watch(modifier: unknown): void {
    if (typeof modifier !== 'function' || this.#seen.has(modifier)) return;
    this.#seen.add(modifier);
    for (const [key, value] of Object.entries(modifier)) {
      if (key === 'each') Reflect.set(modifier, key, this.#wrap(value as Each));
      else this.watch(value);
    }
  }

  take(parent?: Circus.DescribeBlock): Row | undefined {
    const call = this.#calls.at(-1);
    return call && (call.parent ??= parent) === parent ? call.rows[call.taken++] : undefined;
  }

  #wrap(each: Each): Each {
    return (...table) => {
      const declare = each(...table);
      return (title, body, ...rest) => {
        const rows = splitTable(table).map((values) => ({ title, values, body }));
        this.#calls.push({ rows, taken: 0 });
        try {
          return declare(title, body, ...rest);
        } finally {
          this.#calls.pop();
        }
      };
    };
  }
}

function splitTable([first, ...cells]: unknown[]): unknown[] {
  if (!Array.isArray(first)) return [];
  if (cells.length === 0) return Array.from(first as unknown[]);
  const width = String(first[0]).split('|').length;
  const length = Math.ceil(cells.length / width);
  return Array.from({ length }, (_, row) => cells.slice(row * width, (row + 1) * width));
}
