import { isCpioHeader } from "./cpio.ts";
import { isTarHeader } from "./tar-header.ts";

const COMPRESSIONS = ["gzip", "xz", "bzip2", "zstd", "lzma", "lzip", "compress", "lz4", "lzop"] as const;

export type Compression = (typeof COMPRESSIONS)[number];
export type ArchiveKind = Compression | "tar" | "cpio" | "zip" | "deb" | "rpm" | "unsupported";

/** A file's first bytes, and a pattern for those that follow, in hex, where the first alone could be chance. */
const MAGICS: [kind: ArchiveKind, start: string, rest?: RegExp][] = [
  ["gzip", "\x1f\x8b"],
  ["compress", "\x1f\x9d", /^([08][9a-f]|[19]0)/],
  ["xz", "\xfd7zXZ\0"],
  ["bzip2", "BZh", /^3[1-9](314159265359|177245385090)/],
  ["zstd", "\x28\xb5\x2f\xfd"],
  ["zstd", "\x50\x2a\x4d\x18"],
  ["lzma", "\x5d\0\0", /^(?!0000).{4}(f{16}|(?!0{10}).{10}0{6}|0{16}(?=0083fffb))00/],
  ["lzip", "LZIP\x01"],
  ["lz4", "\x04\x22\x4d\x18"],
  ["lz4", "\x02\x21\x4c\x18"],
  ["lzop", "\x89LZO\0\r\n\x1a\n"],
  ["zip", "PK", /^(0304|0506|(0708|3030)504b0304)/],
  ["zip", "JM\x01\0PK\x03\x04"],
  ["deb", "!<arch>\ndebian-binary"],
  ["rpm", "\xed\xab\xee\xdb"],
  ["unsupported", "7z\xbc\xaf\x27\x1c"],
  ["unsupported", "Rar!\x1a\x07"],
  ["unsupported", "hsqs", /^.{48}0[1-4]00/],
  ["unsupported", "sqsh", /^.{48}000[1-4]/],
  ["unsupported", "MSCF\0\0\0\0"],
  ["unsupported", "xar!\0"],
];
const PATTERN_BYTES = 40;

/** The first two bytes of each magic, so that an ordinary file costs one look-up. */
const OPENINGS = new Set(MAGICS.map(([, start]) => start.charCodeAt(0) * 256 + start.charCodeAt(1)));

/** What a file's first 512 bytes show it to be. Undefined for an ordinary file. */
export function archiveKind(head: Buffer): ArchiveKind | undefined {
  // A tar archive starts with a name, which may look like any magic.
  if (isTarHeader(head)) return "tar";
  if (isCpioHeader(head)) return "cpio";
  if (!OPENINGS.has((head[0] ?? 0) * 256 + (head[1] ?? 0))) return undefined;
  const text = head.toString("latin1", 0, PATTERN_BYTES);
  return MAGICS.find(
    ([, start, rest]) =>
      text.startsWith(start) && (rest?.test(head.toString("hex", start.length, PATTERN_BYTES)) ?? true),
  )?.[0];
}

export function isCompression(kind: string | undefined): kind is Compression {
  return COMPRESSIONS.some((compression) => compression === kind);
}

/** Whether a file ends as a zip file without a comment does. One with a program in front shows nothing in its head. */
export function endsLikeZip(tail: Buffer): boolean {
  const at = tail.length - 22;
  return at > 0 && tail[at] === 0x50 && tail.readUInt32LE(at) === 0x06054b50 && tail.readUInt16LE(at + 20) === 0;
}
