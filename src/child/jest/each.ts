type Each = (...table: unknown[]) => (title: unknown, body: unknown, ...rest: unknown[]) => unknown;

/**
 * Wraps every `.each` under `test`, because jest-each hides the body inside one function per row.
 * Returns a function that gives the body whose rows are being declared, if any.
 */
export function watchEach(test: object): () => unknown {
  let current: unknown;
  const seen = new Set<unknown>();

  const wrap =
    (each: Each): Each =>
    (...table) => {
      const declare = each(...table);
      return (title, body, ...rest) => {
        current = body;
        try {
          return declare(title, body, ...rest);
        } finally {
          current = undefined;
        }
      };
    };

  const visit = (modifier: unknown): void => {
    if (typeof modifier !== 'function' || seen.has(modifier)) return;
    seen.add(modifier);
    for (const [key, value] of Object.entries(modifier)) {
      if (key === 'each') Reflect.set(modifier, key, wrap(value as Each));
      else visit(value);
    }
  };

  visit(test);
  return () => current;
}
