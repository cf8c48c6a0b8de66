import { tryOr } from '../../../shared/system/fallback';
import type * as Libc from '../../../shared/system/libc';
import { readLegacyName, readV0Name } from './rust-names';

/** Matches the suffixes that a compiler gives to the pieces and copies that it makes of a function. */
const PIECE = /\.(cold|part|isra|constprop|lto_priv|llvm)(\..*)?$/;

export function demangle(symbol: string): string {
  const whole = symbol.replace(PIECE, '');
  const name = whole.startsWith('_Z') ? tryOr(null, () => askCxxRuntime(whole)) : undefined;
  if (!name) return readV0Name(whole) ?? whole;
  return readLegacyName(name) ?? withoutParameters(name);
}

function askCxxRuntime(symbol: string): string | null {
  const { bind } = module.require('../../../shared/system/libc') as typeof Libc;
  const prototype = 'const char *__cxa_demangle(const char *, void *, void *, void *)';
  return bind<string | null>(prototype)(symbol, null, null, null);
}

function withoutParameters(name: string): string {
  let depth = 0;
  for (let place = name.lastIndexOf(')'); place > 0; place--) {
    depth += Number(name[place] === ')') - Number(name[place] === '(');
    if (depth === 0) return name.slice(0, place);
  }
  return name;
}
