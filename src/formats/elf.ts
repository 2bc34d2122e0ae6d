import { type Binary, type Bytes, readExactly, rows, stringAt } from "./binary.ts";
import { ExpectedError } from "./errors.ts";
import { captures } from "./text.ts";

const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const PT_NOTE = 4;
const SHT_SYMTAB = 2;
const SHT_DYNSYM = 11;
const STB_LOCAL = 0;
const STB_GLOBAL = 1;
const DT = { needed: 1, strtab: 5, strsz: 10, rpath: 15, initArraySize: 27, runpath: 29 };

export function isElf(head: Buffer): boolean {
  return head.length >= 4 && head.readUInt32BE(0) === 0x7f454c46;
}

export function parseElf(bytes: Bytes): Binary {
  const header = readExactly(bytes, 0, Math.max(52, Math.min(64, bytes.size)));
  const wide = header[4] === 2;
  const little = header[5] !== 2;
  if (wide && header.length < 64) throw new ExpectedError("the ELF header is cut short");
  const wordSize = wide ? 8 : 4;
  const u16 = (from: Buffer, at: number) => (little ? from.readUInt16LE(at) : from.readUInt16BE(at));
  const u32 = (from: Buffer, at: number) => (little ? from.readUInt32LE(at) : from.readUInt32BE(at));
  const word = (from: Buffer, at32: number, at64: number) =>
    wide ? Number(little ? from.readBigUInt64LE(at64) : from.readBigUInt64BE(at64)) : u32(from, at32);
  const table = (offset: number, count: number, size: number) => rows(readExactly(bytes, offset, count * size), size);

  const segments = table(word(header, 28, 32), u16(header, wide ? 56 : 44), wide ? 56 : 32).map((row) => ({
    type: u32(row, 0),
    offset: word(row, 4, 8),
    address: word(row, 8, 16),
    size: word(row, 16, 32),
  }));
  // Separate debug files keep the segments' headers but not their contents.
  const contents = (type: number) =>
    segments
      .filter((segment) => segment.type === type && segment.size > 0)
      .map((segment) => readExactly(bytes, segment.offset, segment.size));

  const dynamic = new Map<number, number[]>();
  for (const row of contents(PT_DYNAMIC).flatMap((segment) => rows(segment, 2 * wordSize))) {
    const tag = word(row, 0, 0);
    if (tag === 0) break;
    const values = dynamic.get(tag) ?? [];
    values.push(word(row, 4, 8));
    dynamic.set(tag, values);
  }
  const address = dynamic.get(DT.strtab)?.[0] ?? -1;
  const home = segments.find(
    (segment) => segment.type === PT_LOAD && segment.address <= address && address < segment.address + segment.size,
  );
  if (!home && dynamic.has(DT.needed)) throw new ExpectedError("the ELF file has no dynamic string table");
  const names = home
    ? readExactly(bytes, address - home.address + home.offset, dynamic.get(DT.strsz)?.[0] ?? 0)
    : Buffer.alloc(0);
  const strings = (tag: number) => (dynamic.get(tag) ?? []).map((offset) => stringAt(names, offset));

  function globalSymbols(type: number, withWeak: boolean) {
    const sections = table(word(header, 32, 40), u16(header, wide ? 60 : 48), wide ? 64 : 40);
    const content = (section: Buffer) => readExactly(bytes, word(section, 16, 24), word(section, 20, 32));
    const symbolSection = sections.find((section) => u32(section, 4) === type);
    const nameSection = symbolSection && sections[u32(symbolSection, wide ? 40 : 24)];
    if (!symbolSection || !nameSection) return undefined;
    const symbolNames = content(nameSection).toString("latin1");
    const symbols = content(symbolSection);
    const size = wide ? 24 : 16;
    const found = { imported: [] as string[], exported: [] as string[] };
    for (let at = size; at + size <= symbols.length; at += size) {
      const binding = symbols.readUInt8(at + (wide ? 4 : 12)) >> 4;
      if (binding === STB_LOCAL || (binding !== STB_GLOBAL && !withWeak)) continue;
      const isDefined = u16(symbols, at + (wide ? 6 : 14)) !== 0;
      const start = u32(symbols, at);
      const end = symbolNames.indexOf("\0", start);
      (isDefined ? found.exported : found.imported).push(symbolNames.slice(start, end === -1 ? undefined : end));
    }
    return found;
  }

  return {
    libraryEntry: "DT_NEEDED",
    libraries: strings(DT.needed),
    runPath: [...strings(DT.runpath), ...strings(DT.rpath)].flatMap((path) => path.split(":")),
    optionalLibraries: contents(PT_NOTE)
      .flatMap((notes) => captures(notes.toString("latin1"), /"soname"\s*:\s*\[([^\]]*)\]/g))
      .flatMap((list) => captures(list, /"([^"]+)"/g)),
    hasConstructors: (dynamic.get(DT.initArraySize)?.[0] ?? 0) > wordSize,
    symbols: () => globalSymbols(SHT_DYNSYM, true),
    // Every user of an inline function or a template has its own weak copy, so those show no link.
    definedSymbols: () => globalSymbols(SHT_SYMTAB, false)?.exported ?? [],
  };
}
