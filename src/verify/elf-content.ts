import { bytesOf, readExactly, rows, stringAt } from "../formats/binary.ts";

const SHT = { symtab: 2, strtab: 3, rela: 4, dynamic: 6, nobits: 8, rel: 9, dynsym: 11 };
/** They hold offsets into the dynamic strings. The versions' names are compared there. */
const VERSION_TABLES = new Set([0x6ffffffd, 0x6ffffffe]);
const SHF_ALLOC = 2;
const DT_RPATH = 15;
/** Derived from all the rest, the output's own path included. */
const DERIVED = /^\.(note\.(gnu\.build-id|go\.buildid)|gnu_debug(link|altlink|data)|(rela?\.)?z?debug_.*|gdb_index)$/;
/** The end of the table, the size of the strings, and the run path, which the caller compares as a set. */
const SKIPPED_TAGS = new Set([0, 10, DT_RPATH, 29]);
const STRING_TAGS = new Set([1, 14, 0x7ffffffd, 0x7fffffff]);
const ADDRESS_TAGS = new Set([
  3, 4, 5, 6, 7, 12, 13, 17, 23, 25, 26, 32, 36, 0x6ffffef5, 0x6ffffff0, 0x6ffffffc, 0x6ffffffe,
]);

function readSections(file: Buffer) {
  const bytes = bytesOf(file);
  const size = file[4] === 2 ? 8 : 4;
  const order = file[5] === 2 ? "BE" : "LE";
  const int = (from: Buffer, at: number, length: number) =>
    length === 8 ? Number(from[`readBigUInt64${order}`](at)) : from[`readUInt${order}`](at, length);
  /** The ELF header's fields from the size of a program header on. */
  const field = (index: number) => int(file, 30 + 3 * size + 2 * index, 2);
  const table = (offset: number, count: number, rowSize: number) => {
    const whole = readExactly(bytes, offset, count * rowSize);
    return { start: offset, end: offset + whole.length, rows: count > 0 ? rows(whole, rowSize) : [] };
  };
  const segments = table(int(file, 24 + size, size), field(1), field(0));
  const headers = table(int(file, 24 + 2 * size, size), field(3), field(2));
  const unnamed = headers.rows.map((row) => {
    const [flags = 0, address = 0, start = 0, length = 0] = [0, 1, 2, 3].map((i) => int(row, 8 + i * size, size));
    const type = int(row, 4, 4);
    const content = readExactly(bytes, type === SHT.nobits ? 0 : start, type === SHT.nobits ? 0 : length);
    const link = int(row, 8 + 4 * size, 4);
    return { nameAt: int(row, 0, 4), type, flags, address, length, link, content, start, end: start + content.length };
  });
  const names = unnamed[field(4)]?.content ?? Buffer.alloc(0);
  const sections = unnamed.map((section) => ({ ...section, name: stringAt(names, section.nameAt) }));
  return { size, int, segments, headers, sections };
}

/** Unlike `DT_RUNPATH`, the older `DT_RPATH` also serves the libraries that the file loads. */
export function passesOnRunPath(file: Buffer): boolean {
  const { size, int, sections } = readSections(file);
  const dynamic = sections.find(({ type }) => type === SHT.dynamic);
  return !dynamic || rows(dynamic.content, 2 * size).some((row) => int(row, 0, size) === DT_RPATH);
}

/** What lies outside every table and section, such as an appended archive, less padding and patchelf's filler. */
function looseBytes(file: Buffer, covered: { start: number; end: number }[]): string {
  let loose = "";
  let at = 0;
  for (const { start, end } of covered.sort((a, b) => a.start - b.start)) {
    if (start > at) loose += file.toString("latin1", at, start).replace(/[\0XZ]+/g, "");
    at = Math.max(at, end);
  }
  return loose + file.toString("latin1", at);
}

/**
 * An ELF file's content in a form that does not change with the length of its run path, which moves the tables
 * after it. Code is taken as it is. Undefined for a file without sections; throws for a damaged one.
 */
export function elfContent(file: Buffer): (string | Buffer)[] | undefined {
  const { size, int, segments, headers, sections } = readSections(file);
  if (sections.length === 0) return undefined;
  type Section = (typeof sections)[number];
  const loaded = sections.filter(({ flags }) => flags & SHF_ALLOC);
  const relative = (address: number) => {
    const home = loaded.findLast(({ address: start, length }) => start <= address && address < start + length);
    return home ? `${home.name}+${address - home.address}` : String(address);
  };
  const nameIn = (section: Section, offset: number) => stringAt(sections[section.link]?.content ?? file, offset);
  const dynamicAddress = sections.find(({ type }) => type === SHT.dynamic)?.address;

  function symbol(section: Section, row: Buffer): string {
    const [kindAt, valueAt] = size === 8 ? [4, 8] : [12, 4];
    const value = int(row, valueAt, size) - (sections[int(row, kindAt + 2, 2)]?.address ?? 0);
    const kind = row.toString("hex", kindAt, kindAt + 4);
    return `${nameIn(section, int(row, 0, 4))} ${kind} ${value} ${int(row, valueAt + size, size)}`;
  }

  function dynamicEntry(section: Section, row: Buffer): string {
    const [tag, value] = [int(row, 0, size), int(row, size, size)];
    if (SKIPPED_TAGS.has(tag)) return "";
    if (STRING_TAGS.has(tag)) return `${tag}=${nameIn(section, value)};`;
    return `${tag}=${ADDRESS_TAGS.has(tag) ? relative(value) : value};`;
  }

  function relocation(row: Buffer): string {
    const addend = row.length > 2 * size ? int(row, 2 * size, size) : 0;
    const hasSymbol = int(row, size, size) >= (size === 8 ? 2 ** 32 : 2 ** 8);
    const isAddress = !hasSymbol && addend > 0 && Number.isSafeInteger(addend);
    const rest = isAddress ? row.toString("hex", size, 2 * size) + relative(addend) : row.toString("hex", size);
    return `${relative(int(row, 0, size))} ${rest}`;
  }

  function contentOf(section: Section): string | Buffer {
    const { type, name, content } = section;
    const each = (rowSize: number, describe: (row: Buffer) => string) => rows(content, rowSize).map(describe);
    if (type === SHT.nobits) return String(section.length);
    if (type === SHT.symtab || type === SHT.dynsym) return each(8 + 2 * size, (row) => symbol(section, row)).join("\n");
    if (type === SHT.dynamic) return each(2 * size, (row) => dynamicEntry(section, row)).join("");
    if ((type === SHT.rela || type === SHT.rel) && section.flags & SHF_ALLOC)
      return each((type === SHT.rela ? 3 : 2) * size, relocation).join("\n");
    if (type === SHT.strtab && name === ".dynstr") {
      const strings = content.toString("latin1").split("\0");
      return strings.filter((text) => !/\/|^X*$/.test(text)).join("\n");
    }
    if (type === SHT.strtab || VERSION_TABLES.has(type)) return "";
    // The global offset table starts with the address of the dynamic section.
    if (/^\.got/.test(name) && content.length >= size && int(content, 0, size) === dynamicAddress)
      return content.subarray(size);
    return content;
  }

  const header = { start: 0, end: 40 + 3 * size };
  return [
    file.subarray(0, 24),
    relative(int(file, 24, size)),
    segments.rows.map((row) => `${int(row, 0, 4)}:${int(row, size === 8 ? 4 : 24, 4)}`).join(),
    ...sections
      .filter(({ name }) => !DERIVED.test(name))
      .flatMap((section) => [`${section.name} ${section.flags}`, contentOf(section)]),
    looseBytes(file, [header, segments, headers, ...sections]),
  ];
}
