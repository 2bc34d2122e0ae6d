import bzip2 from "unbzip2-stream/lib/bzip2.js";
import { Cursor } from "../archive/cursor.ts";
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { ExpectedError } from "../errors.ts";

const CHUNK_BYTES = 64 * 1024;

/** Highest bit first. */
function bitsOf(input: Cursor) {
  let byte = 0;
  let unread = 0;
  return (count: number | null) => {
    if (count === null) unread = 0;
    let value = 0;
    for (let wanted = count ?? 0; wanted > 0; ) {
      if (unread === 0) {
        byte = input.byte();
        unread = 8;
      }
      const step = Math.min(wanted, unread);
      unread -= step;
      wanted -= step;
      value = (value << step) | ((byte >> unread) & ((1 << step) - 1));
    }
    return value;
  };
}

function* readStream(input: Cursor): Generator<Buffer> {
  const bits = bitsOf(input);
  const work = new Int32Array(100_000 * bzip2.header(bits));
  const ready: Buffer[] = [];
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let filled = 0;
  function put(byte: number): void {
    chunk[filled++] = byte;
    if (filled < CHUNK_BYTES) return;
    ready.push(chunk);
    chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    filled = 0;
  }
  for (let sum: number | null = 0; sum !== null; ) {
    sum = bzip2.decompress(bits, put, work, work.length, sum);
    yield* ready.splice(0);
  }
  yield chunk.subarray(0, filled);
}

export function* unbzip2(bytes: Bytes): Generator<Buffer> {
  const input = new Cursor(bytes);
  try {
    do yield* readStream(input);
    while (input.isAt("425a68"));
  } catch (error) {
    throw error instanceof ExpectedError ? error : badCompression("bzip2");
  }
}
