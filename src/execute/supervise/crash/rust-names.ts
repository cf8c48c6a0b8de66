// Rust has two kinds of symbol. A legacy one is a C++ symbol with escapes and a hash, and a v0 one starts with `_R`.

const ESCAPES: Record<string, string> = {
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  RF: '&',
  BP: '*',
  C: ',',
};

/** Reads a name in Rust's legacy mangling from the C++ demangler's output. Returns `undefined` for any other symbol. */
export function readLegacyName(demangled: string): string | undefined {
  const [, name] = /^(.*)::h[\da-f]{16}$/.exec(demangled) ?? [];
  return name
    ?.replace(/(?<=^|::)_(?=\$)/g, '')
    .replaceAll('..', '::')
    .replace(/\$(?:u([\da-f]{2})|([A-Z]+))\$/g, (escape, hex?: string, short?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES[short ?? ''] ?? escape),
    );
}

/** Reads Rust's v0 symbol of a function or closure, without generic arguments. Returns `undefined` for a method. */
export function readV0Name(symbol: string): string | undefined {
  // In a Rust v0 symbol, each `N` and the letter after it stand for one more name in the path after the crate.
  const [start, nesting] = /^_RI?((?:N[a-zA-Z])*)C/.exec(symbol) ?? [];
  if (start === undefined || nesting === undefined) return undefined;
  const names: string[] = [];
  let rest = symbol.slice(start.length);
  while (names.length <= nesting.length / 2) {
    const [prefix, length] = /^(?:s[\da-zA-Z]*_)?(0|[1-9]\d*)_?/.exec(rest) ?? [];
    if (prefix === undefined) return undefined;
    const end = prefix.length + Number(length);
    names.push(rest.slice(prefix.length, end) || '{closure}');
    rest = rest.slice(end);
  }
  return names.join('::');
}
