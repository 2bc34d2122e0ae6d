// The layout is that of PKWARE's APPNOTE.TXT. Where writers stray from it, this follows Info-ZIP's unzip.
import { crc32 } from "node:zlib";
import type { Bytes } from "../binary.ts";
import { decodeName } from "../file-names.ts";
import { buffered, Cursor, readPart, sliceOf } from "./cursor.ts";
import { Damaged } from "./failures.ts";

const SIGNATURES = { local: 0x04034b50, central: 0x02014b50, end64: 0x06064b50, locator64: 0x07064b50 };
const END_SIGNATURE = "PK\x05\x06";
const BYTES = { local: 30, central: 46, end: 22, end64: 56, locator64: 20 };
const EXTRAS = { zip64: 0x0001, unicodePath: 0x7075 };
/** The longest comment, and some padding after it. */
const MAX_TAIL_BYTES = 66_000;
const IN_ZIP64 = 0xffffffff;
/** MS-DOS, OS/2, NTFS and VFAT, where a backslash parts folders in a name that has no slash. */
const BACKSLASH_HOSTS = new Set([0, 6, 10, 11, 14]);

export interface ZipEntry {
  name: string;
  kind: "file" | "folder" | "link";
  flags: number;
  method: number;
  checksum: number;
  size: number;
  packed(): Bytes;
}

interface Directory {
  start: number;
  size: number;
  /** What to add to each offset: the length of a stub that was put in front without adjusting them. */
  shift: number;
}

const malformed = () => new Damaged("its zip directory is damaged");
const longAt = (bytes: Buffer, at: number) => Number(bytes.readBigUInt64LE(at));
const hasSignature = (bytes: Bytes, at: number, signature: number) =>
  at >= 0 && at + 4 <= bytes.size && bytes.read(at, 4).readUInt32LE() === signature;

function directoryBefore(bytes: Bytes, endAt: number): Directory | undefined {
  const end = readPart(bytes, endAt, BYTES.end);
  let [size, offset, directoryEnd] = [end.readUInt32LE(12), end.readUInt32LE(16), endAt];
  if (hasSignature(bytes, endAt - BYTES.locator64, SIGNATURES.locator64)) {
    const stated = longAt(readPart(bytes, endAt - BYTES.locator64, BYTES.locator64), 8);
    const places = [stated, endAt - BYTES.locator64 - BYTES.end64];
    const place = places.find((at) => hasSignature(bytes, at, SIGNATURES.end64));
    if (place === undefined || place + BYTES.end64 > bytes.size) return undefined;
    const end64 = readPart(bytes, place, BYTES.end64);
    [size, offset, directoryEnd] = [longAt(end64, 40), longAt(end64, 48), place];
  }
  if (size === 0) return directoryEnd === 0 ? { start: 0, size, shift: 0 } : undefined;
  const start = [directoryEnd - size, offset].find((at) => hasSignature(bytes, at, SIGNATURES.central));
  return start === undefined ? undefined : { start, size, shift: start - offset };
}

function findDirectory(bytes: Bytes): Directory | undefined {
  const tailStart = Math.max(0, bytes.size - MAX_TAIL_BYTES);
  const tail = bytes.read(tailStart, MAX_TAIL_BYTES);
  // A comment may hold the signature too.
  for (let at = tail.length - BYTES.end; at >= 0; at--) {
    at = tail.lastIndexOf(END_SIGNATURE, at, "latin1");
    const directory = at >= 0 && directoryBefore(bytes, tailStart + at);
    if (directory) return directory;
  }
  return undefined;
}

export function hasZipDirectory(bytes: Bytes): boolean {
  return findDirectory(bytes) !== undefined;
}

function extraField(extras: Buffer, id: number): Buffer | undefined {
  for (let at = 0; at + 4 <= extras.length; at += 4 + extras.readUInt16LE(at + 2)) {
    if (extras.readUInt16LE(at) === id) return extras.subarray(at + 4, at + 4 + extras.readUInt16LE(at + 2));
  }
  return undefined;
}

function nameOf(raw: Buffer, extras: Buffer, host: number): string {
  const unicode = extraField(extras, EXTRAS.unicodePath);
  const isCurrent = unicode !== undefined && unicode.length > 5 && unicode.readUInt32LE(1) === crc32(raw);
  const name = decodeName(isCurrent ? unicode.subarray(5) : raw);
  return BACKSLASH_HOSTS.has(host) && !name.includes("/") ? name.replaceAll("\\", "/") : name;
}

/** The unpacked size, the packed size and the offset. Those that do not fit stand in an extra field, in this order. */
function extentOf(header: Buffer, extras: Buffer): number[] {
  const wide = extraField(extras, EXTRAS.zip64);
  let used = 0;
  return [24, 20, 42].map((at) => {
    const value = header.readUInt32LE(at);
    if (value !== IN_ZIP64 || !wide) return value;
    used += 8;
    if (used > wide.length) throw malformed();
    return longAt(wide, used - 8);
  });
}

function kindOf(name: string, mode: number): ZipEntry["kind"] {
  if (name.endsWith("/")) return "folder";
  return (mode & 0o170000) === 0o120000 ? "link" : "file";
}

/** It goes by the directory's size, as the count of entries overflows in the archives of some writers. */
export function* zipEntries(file: Bytes): Generator<ZipEntry> {
  const directory = findDirectory(file);
  if (!directory) throw new Damaged("it has no zip directory, so it is cut short or not a zip file");
  const cursor = new Cursor(sliceOf(file, directory.start, directory.size));
  const bytes = buffered(file);
  while (cursor.remaining > 0) {
    const header = cursor.take(BYTES.central);
    if (header.readUInt32LE() !== SIGNATURES.central) throw malformed();
    const rawName = cursor.take(header.readUInt16LE(28));
    const extras = cursor.take(header.readUInt16LE(30));
    cursor.skip(header.readUInt16LE(32));
    const name = nameOf(rawName, extras, header.readUInt8(5));
    const [size = 0, packedSize = 0, offset = 0] = extentOf(header, extras);
    yield {
      name,
      kind: kindOf(name, header.readUInt16LE(40)),
      flags: header.readUInt16LE(8),
      method: header.readUInt16LE(10),
      checksum: header.readUInt32LE(16),
      size,
      packed() {
        const start = offset + directory.shift;
        const local = readPart(bytes, start, BYTES.local);
        if (local.readUInt32LE() !== SIGNATURES.local) throw malformed();
        return sliceOf(bytes, start + BYTES.local + local.readUInt16LE(26) + local.readUInt16LE(28), packedSize);
      },
    };
  }
}
