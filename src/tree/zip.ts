import { crc32 } from "node:zlib";
import { chunksOf } from "../formats/archive/cursor.ts";
import { Damaged, failsChecksum, UnreadableKind } from "../formats/archive/failures.ts";
import { MAX_NAME_BYTES, type MemberWriter } from "../formats/archive/members.ts";
import { type ZipEntry, zipEntries } from "../formats/archive/zip.ts";
import type { Bytes } from "../formats/binary.ts";
import { inflate } from "../formats/compression/deflate.ts";
import { decodeName } from "../formats/file-names.ts";
import { type Chunks, unpacked } from "./decompress.ts";
import { PIECE_BYTES } from "./file-tree.ts";
import type { Pass } from "./members.ts";

export { hasZipDirectory } from "../formats/archive/zip.ts";

const ENCRYPTED_FLAG = 1;

/** By their numbers in section 4.4.5 of APPNOTE.TXT. */
const METHODS: Record<number, (packed: Bytes, entry: ZipEntry) => Chunks | Promise<Chunks>> = {
  0: (packed) => chunksOf(packed, PIECE_BYTES),
  1: async (packed) => (await import("../formats/compression/lzw.ts")).unshrink(packed),
  6: async (packed, { size, flags }) =>
    (await import("../formats/compression/implode.ts")).explode(packed, size, flags),
  8: (packed, { size }) => inflate(packed, size),
  9: async (packed) => (await import("../formats/compression/deflate64.ts")).inflate64(packed),
  12: (packed) => unpacked("bzip2", packed),
  14: async (packed, { size }) => (await import("../formats/compression/lzma-files.ts")).unlzmaMember(packed, size),
  93: (packed) => unpacked("zstd", packed),
  95: (packed) => unpacked("xz", packed),
};

function obstacleOf({ name, flags, method }: ZipEntry): string | undefined {
  if (flags & ENCRYPTED_FLAG) return `${name} is encrypted`;
  return METHODS[method] ? undefined : `${name} is compressed by method ${method}, which is not supported`;
}

async function copyContent(entry: ZipEntry, pass: Pass, writer: MemberWriter): Promise<void> {
  const packed = entry.packed();
  let checksum = 0;
  let size = 0;
  // Members may overlap, so what is read counts as well as what comes of it.
  pass.expands(Math.max(0, packed.size - entry.size));
  for await (const chunk of packed.size > 0 ? ((await METHODS[entry.method]?.(packed, entry)) ?? []) : []) {
    if (chunk.length === 0) continue;
    size += chunk.length;
    if (size > entry.size) throw new Damaged(`${entry.name} is larger than its header says`);
    pass.expands(chunk.length);
    checksum = crc32(chunk, checksum);
    writer.write(chunk);
  }
  if (checksum !== entry.checksum) throw failsChecksum(entry.name);
  writer.end();
}

function linkWriter(name: string, pass: Pass): MemberWriter {
  const chunks: Buffer[] = [];
  return {
    write: (chunk) => chunks.push(chunk),
    end: () => pass.symbolicLink(name, decodeName(Buffer.concat(chunks))),
  };
}

/** A member that cannot be unpacked does not keep the others from being read. It fails the archive at the end. */
export async function readZip(bytes: Bytes, pass: Pass): Promise<void> {
  let firstObstacle: string | undefined;
  for (const entry of zipEntries(bytes)) {
    const obstacle = entry.kind === "folder" ? undefined : obstacleOf(entry);
    firstObstacle ??= obstacle;
    if (obstacle || entry.kind === "folder") {
      pass.other();
      continue;
    }
    const isLink = entry.kind === "link" && entry.size <= MAX_NAME_BYTES;
    const writer = isLink ? linkWriter(entry.name, pass) : pass.file(entry.name, entry.size);
    if (writer) await copyContent(entry, pass, writer);
    if (pass.isBusy) await pass.settle();
    if (pass.isDone) return;
  }
  if (firstObstacle) throw new UnreadableKind(firstObstacle);
}
