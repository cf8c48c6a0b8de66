import { demangle } from '../../../../src/execute/supervise/crash/demangle';
import { needs } from '../../../support/system';

needs('the crash handler').each([
  ['read_header.cold', 'read_header'],
  ['_ZNK6Parser4readEPFviEi.isra.0', 'Parser::read'],
  ['_ZN12_GLOBAL__N_15parseEv', '(anonymous namespace)::parse'],
  ['_ZN6parser4read17h0123456789abcdefE', 'parser::read'],
  [
    '_ZN49_$LT$parser..Table$u20$as$u20$core..ops..Drop$GT$4drop17h0123456789abcdefE',
    '<parser::Table as core::ops::Drop>::drop',
  ],
  ['_RNvNtCsjrHSEGnQ3l9_4core9panicking9panic_fmt', 'core::panicking::panic_fmt'],
  ['_RNCNvCs1a_6parser4read0B3_', 'parser::read::{closure}'],
  ['_RINvCs1a_6parser5__getmEB2_', 'parser::_getm'],
  ['_Znot_a_symbol', '_Znot_a_symbol'],
])('the symbol %s is shown as %s', (symbol, name) => {
  expect(demangle(symbol)).toBe(name);
});
