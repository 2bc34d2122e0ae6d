import { ExpectedError } from "./errors.ts";

/** Random access to a file, so that a large binary need not be held in memory. */
export interface Bytes {
  size: number;
  read(offset: number, length: number): Buffer;
}

export function bytesOf(buffer: Buffer): Bytes {
  return { size: buffer.length, read: (offset, length) => buffer.subarray(offset, offset + length) };
}

/** What an ELF or Mach-O file asks of the dynamic loader, and gives to it. */
export interface Binary {
  /** The file format's name for an entry of `libraries`. */
  libraryEntry: string;
  libraries: string[];
  runPath: string[];
  /** Sonames listed in `.note.dlopen`. */
  optionalLibraries: string[];
  /** Whether loading it runs code beyond the compiler's own start-up stub. */
  hasConstructors: boolean;
  /** Undefined when the file has no symbol table that we can find. */
  symbols(): { imported: string[]; exported: string[] } | undefined;
  /** Global symbols of the full symbol table, which survive the usual `strip -S`. */
  definedSymbols(): string[];
}

const MAX_TABLE_BYTES = 256 * 2 ** 20;

export function readExactly(bytes: Bytes, offset: number, length: number): Buffer {
  if (offset + length > bytes.size) throw new ExpectedError("a table lies past the end of the file");
  if (length > MAX_TABLE_BYTES) throw new ExpectedError("a table is larger than 256 MiB");
  return bytes.read(offset, length);
}

export function stringAt(table: Buffer, offset: number): string {
  const end = table.indexOf(0, offset);
  return table.toString("latin1", offset, end === -1 ? table.length : end);
}

/** Cuts a table into its fixed-size rows. */
export function rows(table: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.floor(table.length / size) }, (_, i) => table.subarray(i * size, (i + 1) * size));
}
