import { closeSync, createReadStream, fstatSync, openSync, readSync } from "node:fs";
import { Readable } from "node:stream";
import type { Bytes } from "../formats/binary.ts";

export const CHUNK_BYTES = 256 * 1024;

/** A part of an open file. Whoever opened the file closes it. */
export interface Span {
  descriptor: number;
  start: number;
  size: number;
}

/** Where a file's bytes lie: under a name of their own, or inside an archive. */
export type Content = string | Span;

function bytesOfSpan({ descriptor, start, size }: Span): Bytes {
  const read = (offset: number, length: number) => {
    // Below the span lies another file.
    if (offset < 0) throw new RangeError(`the offset ${offset} is negative`);
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - offset)));
    return buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, start + offset));
  };
  return { size, read };
}

export function withContent<T>(content: Content, use: (bytes: Bytes) => T): T {
  if (typeof content !== "string") return use(bytesOfSpan(content));
  const descriptor = openSync(content, "r");
  try {
    return use(bytesOfSpan({ descriptor, start: 0, size: fstatSync(descriptor).size }));
  } finally {
    closeSync(descriptor);
  }
}

export function streamOf(content: Content): Readable {
  if (typeof content === "string") return createReadStream(content, { highWaterMark: CHUNK_BYTES });
  const { size, read } = bytesOfSpan(content);
  function* chunks() {
    for (let at = 0; at < size; at += CHUNK_BYTES) yield read(at, CHUNK_BYTES);
  }
  return Readable.from(chunks(), { objectMode: false });
}
