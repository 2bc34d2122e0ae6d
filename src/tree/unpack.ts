import { parseCpio } from "../formats/archive/cpio.ts";
import { unsupportedKind } from "../formats/archive/failures.ts";
import { type ArchiveKind, archiveKind, type Compression, isCompression } from "../formats/archive/kinds.ts";
import { debPayload, rpmPayload } from "../formats/archive/payloads.ts";
import { parseTar } from "../formats/archive/tar.ts";
import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { unpacked } from "./decompress.ts";
import { type FileOrigin, HEAD_BYTES, type TreeVisitor } from "./file-tree.ts";
import { type ArchiveBudget, MAX_NESTING } from "./limits.ts";
import { type Destination, deliverMembers } from "./members.ts";
import { type InnerKind, Outlet } from "./outlet.ts";
import { PieceCollector } from "./pieces.ts";
import { Spool } from "./spool.ts";
import { PeekedStream, parseStream, passingChunks } from "./streams.ts";

const PARSERS = { tar: parseTar, cpio: parseCpio };
const COMPRESSION_SUFFIX = /(?<=[^/])\.(gz|xz|bz2|zstd?|lz|lzma|lz4|lzo|z)$/i;

/** One archive or compressed file, and how it was reached. */
export interface Archive {
  visitor: TreeVisitor;
  path: string;
  /** Goes before its members' names. */
  prefix: string;
  budget: ArchiveBudget;
  /** Gives the budget for an archive within it, which may be its own. */
  innerBudget(packedBytes: number): ArchiveBudget;
  depth: number;
  origin?: FileOrigin;
  /** What it must hold once it is decompressed, where its head may not show that. */
  holds?: keyof typeof PARSERS | undefined;
}

type Holder = Pick<Archive, "visitor" | "innerBudget" | "depth" | "origin">;

function deeper(depth: number): number {
  if (depth < MAX_NESTING) return depth + 1;
  throw new ExpectedError(`it lies more than ${MAX_NESTING} archives deep`);
}

function metered(file: Bytes, budget: ArchiveBudget): Bytes {
  function read(offset: number, length: number): Buffer {
    const part = file.read(offset, length);
    budget.noteRead(part.length);
    return part;
  }
  return { size: file.size, read };
}

/** The outlet for the files of a folder or an archive. */
export function outletOf({ visitor, innerBudget, depth, origin }: Holder): Outlet {
  async function openInner(path: string, kind: InnerKind, file: Bytes): Promise<void> {
    const budget = innerBudget(file.size);
    await unpack(kind, origin ? file : metered(file, budget), {
      visitor,
      path,
      prefix: `${path}/`,
      budget,
      innerBudget: () => budget,
      depth: deeper(depth),
      origin: origin ?? { inside: path },
    });
  }
  return new Outlet(visitor, openInner, origin);
}

async function deliverTo(archive: Archive, deliver: (destination: Destination) => Promise<void>): Promise<void> {
  const outlet = outletOf(archive);
  try {
    await deliver({ outlet, budget: archive.budget, prefix: archive.prefix });
  } finally {
    outlet.close();
  }
}

export async function unpack(kind: InnerKind, file: Bytes, archive: Archive): Promise<void> {
  if (isCompression(kind)) return unpackCompressed(kind, file, archive);
  switch (kind) {
    case "tar":
    case "cpio":
      return deliverTo(archive, (to) =>
        deliverMembers((pass) => parseStream(PARSERS[kind], passingChunks(file), pass), to),
      );
    case "zip":
    case "stubbed": {
      const { hasZipDirectory, readZip } = await import("./zip.ts");
      if (kind === "stubbed" && !hasZipDirectory(file)) return;
      return deliverTo(archive, (to) => deliverMembers((pass) => readZip(file, pass), to));
    }
    case "deb":
      return unpackPayload(debPayload(file), "tar", archive);
    case "rpm":
      return unpackPayload(rpmPayload(file), "cpio", archive);
    case "unsupported":
      throw unsupportedKind();
  }
}

/** A package's files have no common folder, so its own name stands in for one. */
function unpackPayload(payload: Bytes, holds: keyof typeof PARSERS, archive: Archive): Promise<void> {
  const kind = archiveKind(payload.read(0, HEAD_BYTES));
  const prefix = archive.prefix || `${archive.path}/`;
  return unpack(isCompression(kind) ? kind : holds, payload, { ...archive, prefix, holds });
}

async function unpackCompressed(compression: Compression, file: Bytes, archive: Archive): Promise<void> {
  const stream = new PeekedStream(unpacked(compression, file), archive.budget);
  const path = archive.path.replace(COMPRESSION_SUFFIX, "");
  try {
    const kind = archiveKind(await stream.head()) ?? archive.holds;
    if (kind === undefined) return await deliverTo(archive, ({ outlet }) => deliverWhole(stream, path, outlet));
    if (kind !== "tar" && kind !== "cpio") return await unpackSpooled(kind, stream, { ...archive, path });
    const unread = [stream];
    const chunks = () => unread.pop() ?? unpacked(compression, file);
    await deliverTo(archive, (to) => deliverMembers((pass) => parseStream(PARSERS[kind], chunks(), pass), to));
  } finally {
    await stream.close();
  }
}

async function deliverWhole(stream: PeekedStream, path: string, outlet: Outlet): Promise<void> {
  const collector = new PieceCollector(outlet, path);
  for await (const chunk of stream) collector.write(chunk);
  collector.end();
  await outlet.settle();
}

/** For what is compressed twice, and for a compressed archive that is not read from start to end. */
async function unpackSpooled(kind: ArchiveKind, stream: PeekedStream, archive: Archive): Promise<void> {
  if (kind === "unsupported") throw unsupportedKind();
  const depth = deeper(archive.depth);
  const spool = new Spool();
  try {
    for await (const chunk of stream) spool.write(chunk);
    await unpack(kind, spool.file(), { ...archive, depth });
  } finally {
    spool.close();
  }
}
