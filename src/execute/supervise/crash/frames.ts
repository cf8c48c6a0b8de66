import path from 'node:path';
import type { NativeFrame } from '../../../shared/protocol/crash';
import { memoize } from '../../../shared/system/memoize';
import { demangle } from './demangle';
import { readFunctions } from './elf';

/** A code address as glibc describes it. `offset` counts from `symbol`, or else from the start of the library. */
export interface Place {
  address: string;
  library?: string;
  symbol?: string;
  offset: number;
}

const LINE = /^(.*?)(?:\(([^()]*?)\+(0x[\da-f]+)\))? ?\[(0x[\da-f]+)\]$/;

/** Reads a line from `backtrace_symbols_fd`, such as `/lib/libc.so.6(abort+0xd3)[0x7f3a1c026472]`. */
export function parsePlace(line: string, addons: readonly string[]): Place | undefined {
  const [, file = '', symbol, offset = 0, address] = LINE.exec(line) ?? [];
  if (!address) return undefined;
  // glibc names Node's executable by the process title, which must not be mistaken for a library.
  const isLibrary =
    addons.includes(file) ||
    (/\.(node|so)(\.[\d.]+)?$/.test(file) && !/^jest-isolated |\/libnode\.so/.test(file));
  return { address, library: isLibrary ? file : undefined, symbol, offset: Number(offset) };
}

/** Names the function at each address. glibc knows only the exported functions, so the libraries' files are read. */
export function nameFrames(instruction: Place | undefined, callers: Place[]): NativeFrame[] {
  const functionsOf = memoize(readFunctions);
  const name = ({ library, symbol, offset }: Place, back: number): NativeFrame => {
    if (!library || !path.isAbsolute(library))
      return { library, name: symbol ? demangle(symbol) : undefined };
    const functions = functionsOf(library);
    const base = symbol ? functions.find((it) => it.name === symbol)?.start : 0;
    if (base === undefined) return { library, name: symbol && demangle(symbol) };
    const address = base + offset - back;
    const holders = functions.filter(
      ({ start, size }) => address >= start && address < start + size,
    );
    // Of a native function's several names, the shortest is used, since it is usually the best known.
    const [found] = holders.map((it) => it.name).sort((a, b) => a.length - b.length);
    return found
      ? { library, name: demangle(found) }
      : { library, offset: `0x${address.toString(16)}` };
  };
  // A return address follows its call and may lie in the next function, so the byte before it is looked up.
  return [...(instruction ? [name(instruction, 0)] : []), ...callers.map((it) => name(it, 1))];
}
