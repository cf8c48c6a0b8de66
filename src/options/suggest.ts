type Levenshtein = typeof import('fastest-levenshtein');

/** A sentence that offers the known name nearest to a misspelt one, or else all of them. */
export function suggest(given: string, known: readonly string[]): string {
  // Only a mistake pays for loading it.
  const { closest, distance } = module.require('fastest-levenshtein') as Levenshtein;
  const nearest = closest(given, known);
  return distance(given, nearest) <= Math.max(2, nearest.length / 4)
    ? `Did you mean "${nearest}"?`
    : `Use one of: ${known.join(', ')}.`;
}
