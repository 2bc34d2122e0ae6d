import { createHash } from "node:crypto";
import { availableParallelism } from "node:os";
import { pipeline } from "node:stream";
import { brotliDecompressSync, createBrotliDecompress } from "node:zlib";
import pLimit from "p-limit";
import { ExpectedError } from "../formats/errors.ts";
import { indexNar, type NarNode, parseNarListing } from "../formats/nar.ts";
import { hashOf } from "../nix/store-path.ts";
import { decompressBuffer, decompressed, isCompressed } from "../tree/decompress.ts";
import { HEAD_BYTES } from "../tree/file-tree.ts";
import { type Content, streamOf, withContent } from "../tree/span.ts";
import { type Found, naming } from "./caches.ts";
import { formatHash } from "./hash.ts";
import type { NarInfo } from "./narinfo.ts";
import { ScratchFile } from "./scratch-file.ts";
import type { ContentAddress, Warrant } from "./trust.ts";

export interface Trusted extends Found {
  warrant: Warrant;
}

/** A NAR that has passed its checks. It is read in place, so no name in it ever reaches the file system. */
export interface Archive {
  root: NarNode;
  file: ScratchFile;
}

const MAX_NAR_BYTES = 64 * 2 ** 30;
const MAX_LISTING_BYTES = 64 * 2 ** 20;
/** Most NARs are smaller, and starting a program for one costs more than unpacking it here. */
const MAX_IN_PROCESS_BYTES = 2 * 2 ** 20;
const COMPRESSIONS = new Set(["none", "xz", "zstd", "bzip2", "gzip", "br", "lzma", "lzip"]);

const unpacking = pLimit(availableParallelism());

/** A folder, or a copy of a bucket, keeps the compression and loses the header that names it. Brotli has no magic. */
async function unpackListing(bytes: Buffer): Promise<Buffer> {
  if (/^\s*\{\s*"/.test(bytes.toString("latin1", 0, HEAD_BYTES))) return bytes;
  if (isCompressed(bytes)) return decompressBuffer(bytes, MAX_LISTING_BYTES);
  return brotliDecompressSync(bytes, { maxOutputLength: MAX_LISTING_BYTES });
}

/** Undefined when there is no listing that fits the NAR's size. The NAR itself then has the names. */
export async function fetchListing({ cache, info }: Found): Promise<NarNode | undefined> {
  try {
    const bytes = await cache.files.read(`${hashOf(info.storePath)}.ls`, MAX_LISTING_BYTES);
    return bytes && parseNarListing(String(await unpackListing(bytes)), info.narSize);
  } catch {
    return undefined;
  }
}

export function fetchArchive({ cache, info, warrant }: Trusted): Promise<Archive> {
  // A query may hold a token.
  const url = info.url.replace(/\?.*/, "");
  return naming(url.includes("://") ? url : `${cache.name}/${url}`, async () => {
    if (!COMPRESSIONS.has(info.compression)) throw new ExpectedError(`${info.compression} is not supported`);
    if (info.narSize > MAX_NAR_BYTES) throw new ExpectedError("it unpacks to more than 64 GiB");
    // FileSize is not signed. No compression adds this much.
    const maxBytes = Math.ceil(info.narSize * 1.1) + 4096;
    const archive = await cache.files.withFile(info.url, maxBytes, (packed) =>
      unpacking(unpack, packed, info, warrant),
    );
    if (!archive) throw new ExpectedError("the cache lacks this file");
    return archive;
  });
}

async function chunksOf(packed: Content, { compression, narSize }: NarInfo): Promise<AsyncIterable<Buffer> | Buffer[]> {
  if (compression === "br") return pipeline(streamOf(packed), createBrotliDecompress(), () => {});
  const isSmall = narSize <= MAX_IN_PROCESS_BYTES && /^(xz|zstd)$/.test(compression);
  const start = withContent(packed, (bytes) => bytes.read(0, isSmall ? bytes.size : HEAD_BYTES));
  // The system's program knows more variants of its format, and says better what is wrong.
  const whole = isSmall && (await decompressBuffer(start, narSize).catch(() => undefined));
  return whole ? [whole] : decompressed(packed, start);
}

async function unpack(packed: Content, info: NarInfo, warrant: Warrant): Promise<Archive> {
  const file = new ScratchFile();
  try {
    const [algorithm = ""] = info.narHash.split(":");
    const hash = createHash(algorithm);
    for await (const chunk of await chunksOf(packed, info)) {
      if (file.size + chunk.length > info.narSize) throw new ExpectedError("it is larger than its NarSize");
      hash.update(chunk);
      file.append(chunk);
    }
    const actual = formatHash({ algorithm, digest: hash.digest() });
    if (actual !== info.narHash) throw new ExpectedError(`its hash is ${actual}, and should be ${info.narHash}`);
    if (file.size !== info.narSize) throw new ExpectedError("it is smaller than its NarSize");
    const archive = { file, root: withContent(file, indexNar) };
    if (typeof warrant !== "string" && !(await hasAddress(archive, warrant)))
      throw new ExpectedError("its content does not have the hash that its path was made from");
    return archive;
  } catch (error) {
    file.close();
    throw error;
  }
}

async function hasAddress({ file, root }: Archive, { algorithm, digest, isOfNar }: ContentAddress): Promise<boolean> {
  const only = root.type === "regular" && { descriptor: file.descriptor, start: root.offset, size: root.size };
  const hashed = isOfNar ? file : only;
  if (!hashed) return false;
  const hash = createHash(algorithm);
  for await (const chunk of streamOf(hashed)) hash.update(chunk);
  return hash.digest().equals(digest);
}
