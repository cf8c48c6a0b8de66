/** The tests that one loop or table has declared, and the data that tells them apart. */
export interface Cases {
  /** The tests' places in the file. */
  places: number[];
  columns: Column[];
}

/** One variable, or one field of a variable, in which cases differ. */
export interface Column {
  /** The keys that lead from a case to the value. */
  path: string[];
  /** Whether the path leads to an array that all the cases share, of which each has the item at its own position. */
  isShared?: boolean;
  /** Whether the value is a field that some cases have in common. Such a field, if random, often seems moved by chance. */
  isWeak?: boolean;
  /** The digest of each case's value. */
  digests: number[];
}
