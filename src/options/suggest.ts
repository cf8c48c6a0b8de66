type Levenshtein = typeof import('fastest-levenshtein');

export function suggest(given: string, known: readonly string[]): string {
  // The library is loaded here, so that only a run with a mistake pays for it.
  const { closest, distance } = module.require('fastest-levenshtein') as Levenshtein;
  const nearest = closest(given, known);
  return distance(given, nearest) <= Math.max(2, nearest.length / 4)
    ? `Did you mean "${nearest}"?`
    : `Use one of: ${known.join(', ')}.`;
}
