import { type Binary, type Bytes, readExactly, rows, stringAt } from "./binary.ts";
import { ExpectedError } from "./errors.ts";

const THIN_32 = 0xfeedface;
const THIN_64 = 0xfeedfacf;
const FAT_32 = 0xcafebabe;
const FAT_64 = 0xcafebabf;
const LC_SYMTAB = 0x2;
const LC_RPATH = 0x8000001c;
const LC_REEXPORT_DYLIB = 0x8000001f;
/** Plain, weak, re-exported, lazy and upward. */
const LOADS_DYLIB = new Set([0xc, 0x80000018, LC_REEXPORT_DYLIB, 0x20, 0x80000023]);
const SEGMENTS = new Set([0x1, 0x19]);
/** Java's class files share the fat magic; their version, in the place of the count, is at least this. */
const FIRST_JAVA_VERSION = 45;

const isThin = (magic: number) => magic === THIN_32 || magic === THIN_64;
const isFat = (magic: number) => magic === FAT_32 || magic === FAT_64;

export function isMachO(head: Buffer): boolean {
  if (head.length < 8) return false;
  const magic = head.readUInt32BE(0);
  return isThin(magic) || isThin(head.readUInt32LE(0)) || (isFat(magic) && head.readUInt32BE(4) < FIRST_JAVA_VERSION);
}

/** A fat file needs whatever any of its architectures needs. */
export function parseMachO(bytes: Bytes): Binary {
  const slices = sliceOffsets(bytes).map((offset) => parseSlice(bytes, offset));
  const merged = (pick: (slice: Slice) => string[]) => [...new Set(slices.flatMap(pick))];
  const symbols = () => {
    const tables = slices.map((slice) => slice.symbols());
    return { imported: tables.flatMap((table) => table.imported), exported: tables.flatMap((table) => table.exported) };
  };
  return {
    libraryEntry: "LC_LOAD_DYLIB",
    libraries: merged((slice) => slice.libraries),
    runPath: merged((slice) => slice.runPath),
    optionalLibraries: [],
    hasConstructors: slices.some((slice) => slice.hasConstructors),
    // Re-exports pass on symbols that no table here lists.
    symbols: () => (slices.some((slice) => slice.reexports) ? undefined : symbols()),
    definedSymbols: () => symbols().exported,
  };
}

function sliceOffsets(bytes: Bytes): number[] {
  const header = readExactly(bytes, 0, 8);
  const magic = header.readUInt32BE(0);
  if (!isFat(magic)) return [0];
  const size = magic === FAT_64 ? 32 : 20;
  return rows(readExactly(bytes, 8, header.readUInt32BE(4) * size), size)
    .map((row) => (magic === FAT_64 ? Number(row.readBigUInt64BE(8)) : row.readUInt32BE(8)))
    .filter((offset) => readExactly(bytes, offset, 7).toString("latin1") !== "!<arch>");
}

type Slice = ReturnType<typeof parseSlice>;

function parseSlice(bytes: Bytes, start: number) {
  const header = readExactly(bytes, start, 28);
  const little = isThin(header.readUInt32LE(0));
  const u32 = (from: Buffer, at: number) => {
    if (at + 4 > from.length) throw new ExpectedError("a Mach-O load command is cut short");
    return little ? from.readUInt32LE(at) : from.readUInt32BE(at);
  };
  if (!isThin(u32(header, 0))) throw new ExpectedError("a slice of the fat file is not Mach-O");
  const wide = u32(header, 0) === THIN_64;

  const commands: Buffer[] = [];
  let rest = readExactly(bytes, start + (wide ? 32 : 28), u32(header, 20));
  while (commands.length < u32(header, 16)) {
    const size = u32(rest, 4);
    if (size < 8) throw new ExpectedError("a Mach-O load command has no size");
    commands.push(rest.subarray(0, size));
    rest = rest.subarray(size);
  }
  const ofType = (matches: (type: number) => boolean) => commands.filter((command) => matches(u32(command, 0)));
  const nameIn = (command: Buffer) => stringAt(command, u32(command, 8));

  function symbols() {
    const found = { imported: [] as string[], exported: [] as string[] };
    const size = wide ? 16 : 12;
    for (const command of ofType((type) => type === LC_SYMTAB)) {
      const names = readExactly(bytes, start + u32(command, 16), u32(command, 20));
      for (const row of rows(readExactly(bytes, start + u32(command, 8), u32(command, 12) * size), size)) {
        const type = row.readUInt8(4);
        const isExternal = (type & 0xe1) === 1;
        if (isExternal) (type & 0x0e ? found.exported : found.imported).push(stringAt(names, u32(row, 0)));
      }
    }
    return found;
  }

  return {
    libraries: ofType((type) => LOADS_DYLIB.has(type)).map(nameIn),
    runPath: ofType((type) => type === LC_RPATH).map(nameIn),
    reexports: ofType((type) => type === LC_REEXPORT_DYLIB).length > 0,
    hasConstructors: ofType((type) => SEGMENTS.has(type)).some((segment) =>
      ["__mod_init_func", "__init_offsets", "__objc_"].some((section) => segment.includes(section)),
    ),
    symbols,
  };
}
