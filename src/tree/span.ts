import { closeSync, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import { Readable } from "node:stream";
import { chunksOf } from "../formats/archive/cursor.ts";
import type { Bytes } from "../formats/binary.ts";
import { systemPath } from "../formats/file-names.ts";

const CHUNK_BYTES = 256 * 1024;
/** Node cuts such buffers from a pool, which costs less than asking for the size. */
const SMALL_READ_BYTES = 4095;

/** A part of an open file. Whoever opened the file closes it. */
export interface Span {
  descriptor: number;
  start: number;
  size: number;
}

/** Where a file's bytes lie: under a name of their own, or inside an archive. */
export type Content = string | Span;

export interface OpenFile extends Bytes {
  /** Fills the start of a buffer, and returns that part. It spares the cost of new memory. */
  readInto(buffer: Buffer, offset: number, length: number): Buffer;
  close(): void;
}

class OpenContent implements OpenFile {
  private readonly descriptor: number;
  private readonly start: number;
  private readonly isOurs: boolean;
  private knownSize: number | undefined;

  constructor(content: Content, size?: number) {
    const isNamed = typeof content === "string";
    this.descriptor = isNamed ? openSync(systemPath(content), "r") : content.descriptor;
    this.start = isNamed ? 0 : content.start;
    this.knownSize = isNamed ? size : content.size;
    this.isOurs = isNamed;
  }

  get size(): number {
    this.knownSize ??= fstatSync(this.descriptor).size;
    return this.knownSize;
  }

  readonly read = (offset: number, length: number): Buffer => {
    const wanted = length <= SMALL_READ_BYTES ? length : Math.min(length, this.size - offset);
    return this.readInto(Buffer.allocUnsafe(Math.max(0, wanted)), offset, wanted);
  };

  readInto(buffer: Buffer, offset: number, length: number): Buffer {
    // Below a span lies another file.
    if (offset < 0) throw new RangeError(`the offset ${offset} is negative`);
    const wanted = Math.min(length, (this.knownSize ?? Number.MAX_SAFE_INTEGER) - offset);
    const count = wanted > 0 ? readSync(this.descriptor, buffer, 0, wanted, this.start + offset) : 0;
    if (count < wanted && (count > 0 || offset === 0)) this.knownSize ??= offset + count;
    return buffer.subarray(0, count);
  }

  close(): void {
    if (this.isOurs) closeSync(this.descriptor);
  }
}

/** Give `size` where it is known. Else the system is asked for it, but only once it is needed. */
export function openContent(content: Content, size?: number): OpenFile {
  return new OpenContent(content, size);
}

export function withContent<T>(content: Content, use: (bytes: Bytes) => T, size?: number): T {
  const file = openContent(content, size);
  try {
    return use(file);
  } finally {
    file.close();
  }
}

export function streamOf(content: Content): Readable {
  if (typeof content === "string") return createReadStream(systemPath(content), { highWaterMark: CHUNK_BYTES });
  return Readable.from(chunksOf(openContent(content), CHUNK_BYTES), { objectMode: false });
}
