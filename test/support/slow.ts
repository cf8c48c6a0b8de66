// A test is slow if its title, or that of a block around it, ends with "[slow]". This file gives
// that tag to single rows of a table.
import { nonEmpty } from './non-empty';

class SlowRow {
  constructor(readonly row: unknown) {}
}

/** Tags a row of a table for `each`. */
export const slow = (row) => new SlowRow(row);

export const untagged = (row) => (row instanceof SlowRow ? row.row : row);

/** Acts like `declare.each(rows)`, where `declare` is `test` or `describe`, and knows slow rows. */
export function each(declare, rows) {
  return (title, ...rest) => {
    for (const row of nonEmpty(rows))
      declare.each([untagged(row)])(row instanceof SlowRow ? `${title} [slow]` : title, ...rest);
  };
}
