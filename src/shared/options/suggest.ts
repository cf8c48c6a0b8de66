type Levenshtein = typeof import('fastest-levenshtein');

export function suggest(given: string, known: readonly string[]): string {
  // fastest-levenshtein is loaded lazily, since only a run with a misspelt name needs it.
  const { closest, distance } = module.require('fastest-levenshtein') as Levenshtein;
  const nearest = closest(given, known);
  return distance(given, nearest) <= Math.max(2, nearest.length / 4)
    ? `Did you mean "${nearest}"?`
    : `Use one of: ${known.join(', ')}.`;
}
