import { closeSync, openSync, readSync } from 'node:fs';

export interface ElfFunction {
  name: string;
  start: number;
  size: number;
}

const MAGIC = '\x7fELF\x02\x01';
const [SECTION_SIZE, SYMBOL_SIZE] = [64, 24];
const [SHT_SYMTAB, SHT_DYNSYM, STT_FUNC] = [2, 11, 2];

/** Lists the functions of a shared library. A stripped library names only the functions that it exports. */
export function readFunctions(library: string): ElfFunction[] {
  let fd: number | undefined;
  try {
    return readTables((fd = openSync(library, 'r')));
  } catch {
    // A library that a test has removed or replaced since it was loaded yields no function names.
    return [];
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

function readTables(fd: number): ElfFunction[] {
  const read = (position: bigint, length: bigint | number): Buffer => {
    const bytes = Buffer.alloc(Number(length));
    return bytes.subarray(0, readSync(fd, bytes, 0, bytes.length, position));
  };
  const header = read(0n, 64);
  if (header.toString('latin1', 0, MAGIC.length) !== MAGIC) return [];
  const table = read(header.readBigUInt64LE(40), header.readUInt16LE(60) * SECTION_SIZE);
  const sections = [...entriesOf(table, SECTION_SIZE)].map((entry) => ({
    type: entry.readUInt32LE(4),
    content: (): Buffer => read(entry.readBigUInt64LE(24), entry.readBigUInt64LE(32)),
    namesAt: entry.readUInt32LE(40),
  }));
  const symbols =
    sections.find(({ type }) => type === SHT_SYMTAB) ??
    sections.find(({ type }) => type === SHT_DYNSYM);
  const names = symbols && sections[symbols.namesAt]?.content();
  if (!names) return [];
  return [...entriesOf(symbols.content(), SYMBOL_SIZE)]
    .filter((entry) => (entry.readUInt8(4) & 0xf) === STT_FUNC && entry.readUInt16LE(6) !== 0)
    .map((entry) => {
      const name = entry.readUInt32LE(0);
      return {
        name: names.toString('utf8', name, names.indexOf(0, name)),
        start: Number(entry.readBigUInt64LE(8)),
        size: Number(entry.readBigUInt64LE(16)),
      };
    });
}

function* entriesOf(table: Buffer, size: number): Generator<Buffer> {
  for (let start = 0; start + size <= table.length; start += size)
    yield table.subarray(start, start + size);
}
