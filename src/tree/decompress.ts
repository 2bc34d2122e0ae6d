import { chunksOf } from "../formats/archive/cursor.ts";
import { Damaged, UnreadableKind } from "../formats/archive/failures.ts";
import { archiveKind, type Compression, isCompression } from "../formats/archive/kinds.ts";
import { type Bytes, bytesOf } from "../formats/binary.ts";
import { zstdFrames } from "../formats/compression/zstd-frames.ts";
import { ExpectedError } from "../formats/errors.ts";
import type { Command } from "./program.ts";
import { type Content, openContent } from "./span.ts";

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;
type Decoder = (bytes: Bytes) => Chunks;

interface Codec {
  loadBuiltIn?: () => Promise<Decoder>;
  /** The system's program is several times faster, and works on another core. */
  program?: Command;
  /** Below this packed size, starting the program costs more than it saves. */
  programFromBytes?: number;
  /** The program fails on files that the built-in decoder reads, such as those with garbage at the end. */
  isProgramFussy?: boolean;
  trim?: (bytes: Bytes) => Bytes;
}

/** The limit admits the largest dictionary that xz writes. Only the part that is used takes memory. */
const BY_XZ: Codec = {
  program: ["xz", "-dc", "--memlimit-decompress=1600MiB"],
  programFromBytes: 8192,
  isProgramFussy: true,
};

const CODECS: Record<Compression, Codec> = {
  gzip: { loadBuiltIn: async () => (await import("../formats/compression/deflate.ts")).gunzip },
  compress: { loadBuiltIn: async () => (await import("../formats/compression/lzw.ts")).uncompress },
  xz: { ...BY_XZ, loadBuiltIn: async () => (await import("../formats/compression/xz.ts")).unxz },
  lzma: { ...BY_XZ, loadBuiltIn: async () => (await import("../formats/compression/lzma-files.ts")).unlzma },
  lzip: { ...BY_XZ, loadBuiltIn: async () => (await import("../formats/compression/lzma-files.ts")).unlzip },
  // The built-in decoder is the faster, so the program gets only what that cannot read.
  bzip2: {
    program: ["bzip2", "-dc"],
    programFromBytes: Infinity,
    loadBuiltIn: async () => (await import("../formats/compression/bzip2.ts")).unbzip2,
  },
  // Only the program checks the checksum, so it is always asked first.
  zstd: {
    program: ["zstd", "-dcq", "--long=30"],
    trim: zstdFrames,
    loadBuiltIn: async () => (await import("../formats/compression/zstd.ts")).unzstd,
  },
  lz4: { program: ["lz4", "-dcq"] },
  lzop: { program: ["lzop", "-dcq"] },
};

export function isCompressed(head: Buffer): boolean {
  return isCompression(archiveKind(head));
}

function attemptsOf({ program, loadBuiltIn, programFromBytes = 0, isProgramFussy = false }: Codec, bytes: Bytes) {
  const external = program && {
    start: async () => (await import("./program.ts")).throughProgram(program, bytes),
    isFussy: isProgramFussy,
  };
  const builtIn = loadBuiltIn && { start: async () => (await loadBuiltIn())(bytes), isFussy: false };
  const inOrder = bytes.size < programFromBytes ? [builtIn, external] : [external, builtIn];
  return inOrder.filter((attempt) => attempt !== undefined);
}

/** When one decoder cannot go on, the other takes over where it stopped. */
export async function* unpacked(compression: Compression, file: Bytes): AsyncGenerator<Buffer> {
  const codec = CODECS[compression];
  let delivered = 0;
  let failure: unknown;
  for (const { start, isFussy } of attemptsOf(codec, codec.trim?.(file) ?? file)) {
    try {
      let position = 0;
      for await (const chunk of await start()) {
        position += chunk.length;
        if (position <= delivered) continue;
        const fresh = position - delivered;
        delivered = position;
        yield fresh === chunk.length ? chunk : chunk.subarray(-fresh);
      }
      return;
    } catch (error) {
      if (!(error instanceof UnreadableKind || (isFussy && error instanceof Damaged))) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** The file's content, decompressed if `head` shows that it is compressed. */
export async function* decompressed(content: Content, head: Buffer): AsyncGenerator<Buffer> {
  const kind = archiveKind(head);
  const file = openContent(content);
  try {
    yield* isCompression(kind) ? unpacked(kind, file) : chunksOf(file);
  } finally {
    file.close();
  }
}

/** For small files that are in memory already. It starts no program. */
export async function decompressBuffer(bytes: Buffer, maxBytes: number): Promise<Buffer> {
  const kind = archiveKind(bytes);
  const decode = isCompression(kind) && (await CODECS[kind].loadBuiltIn?.());
  if (!decode) throw new ExpectedError("its compression is not supported");
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of decode(bytesOf(bytes))) {
    length += chunk.length;
    if (length > maxBytes) throw new ExpectedError(`it unpacks to more than ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
