import type * as Libc from '../../system/libc';

/** A compiler gives these endings to the pieces and copies that it makes of a function. */
const PIECE = /\.(cold|part|isra|constprop|lto_priv|llvm)(\..*)?$/;

const RUST_ESCAPES: Record<string, string> = {
  LT: '<',
  GT: '>',
  LP: '(',
  RP: ')',
  RF: '&',
  BP: '*',
  C: ',',
};

/** Turns the symbol of a C++ or Rust function into its name in the source, with no parameters. */
export function demangle(symbol: string): string {
  const whole = symbol.replace(PIECE, '');
  const name = whole.startsWith('_Z') ? askCxxRuntime(whole) : undefined;
  if (!name) return whole;
  const [, inRust] = /^(.*)::h[\da-f]{16}$/.exec(name) ?? [];
  return inRust ? unescapeRust(inRust) : withoutParameters(name);
}

function askCxxRuntime(symbol: string): string | null {
  try {
    const { bind } = module.require('../../system/libc') as typeof Libc;
    const prototype = 'const char *__cxa_demangle(const char *, void *, void *, void *)';
    return bind<string | null>(prototype)(symbol, null, null, null);
  } catch {
    return null;
  }
}

function unescapeRust(name: string): string {
  return name
    .replace(/(?<=^|::)_(?=\$)/g, '')
    .replaceAll('..', '::')
    .replace(/\$(?:u([\da-f]{2})|([A-Z]+))\$/g, (escape, hex?: string, short?: string) =>
      hex ? String.fromCharCode(parseInt(hex, 16)) : (RUST_ESCAPES[short ?? ''] ?? escape),
    );
}

function withoutParameters(name: string): string {
  let depth = 0;
  for (let place = name.lastIndexOf(')'); place > 0; place--) {
    depth += Number(name[place] === ')') - Number(name[place] === '(');
    if (depth === 0) return name.slice(0, place);
  }
  return name;
}
