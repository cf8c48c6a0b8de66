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

/**
 * Gives two rows for `each`, for a test that runs many named cases at once. A row has a label, and a
 * function that takes its part of the cases. The cases that are not named here are slow.
 */
export function inTwoParts(...names) {
  const take = (isNamed) => (cases) => {
    expect(Object.keys(cases)).toEqual(expect.arrayContaining(names));
    return Object.fromEntries(
      nonEmpty(Object.entries(cases).filter(([name]) => names.includes(name) === isNamed)),
    );
  };
  return [['the main cases', take(true)], slow(['the other cases', take(false)])];
}
