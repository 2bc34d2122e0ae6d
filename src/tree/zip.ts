import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { promisify } from "node:util";
import zlib from "node:zlib";
import yauzl, { type Entry, type RandomAccessReader } from "yauzl";
import { ExpectedError } from "../formats/errors.ts";
import { PieceCollector, type TreeVisitor } from "./file-tree.ts";
import type { ArchiveBudget } from "./limits.ts";
import { type Content, type Span, streamOf } from "./span.ts";
import { entryPath } from "./tar.ts";

const MAX_LINK_BYTES = 4096;
const isLink = (entry: Entry) => ((entry.externalFileAttributes >>> 16) & 0o170000) === 0o120000;

function readerOf({ descriptor, start: base, size }: Span): RandomAccessReader {
  return new (class extends yauzl.RandomAccessReader {
    override _readStreamForRange(start: number, end: number): Readable {
      return streamOf({ descriptor, start: base + start, size: Math.min(end, size) - start });
    }
  })();
}

export async function walkZip(file: Content, budget: ArchiveBudget, visitor: TreeVisitor): Promise<void> {
  const options = { lazyEntries: true, autoClose: false };
  const zip = await (typeof file === "string"
    ? yauzl.openPromise(file, options)
    : yauzl.fromRandomAccessReaderPromise(readerOf(file), file.size, options));
  const open = promisify<Entry, Readable>(zip.openReadStream.bind(zip));

  async function visit(entry: Entry): Promise<void> {
    budget.addEntry(entry.uncompressedSize);
    if (entry.fileName.endsWith("/")) return;
    const path = entryPath(entry.fileName);
    const content = await open(entry);
    if (isLink(entry) && entry.uncompressedSize < MAX_LINK_BYTES) return visitor.link(path, await text(content));
    const collector = new PieceCollector(visitor, path);
    let checksum = 0;
    for await (const chunk of content as AsyncIterable<Buffer>) {
      checksum = zlib.crc32(chunk, checksum);
      collector.push(chunk);
    }
    if (checksum !== entry.crc32) throw new ExpectedError(`${path} fails its checksum`);
    collector.end();
  }

  try {
    await new Promise<void>((resolve, reject) => {
      zip.on("error", reject).on("end", resolve);
      zip.on("entry", (entry: Entry) => visit(entry).then(() => zip.readEntry(), reject));
      zip.readEntry();
    });
  } finally {
    zip.close();
  }
}
