import type { Bytes } from "../binary.ts";
import { endsEarly } from "./failures.ts";

const WINDOW_BYTES = 128 * 1024;

/** A part of a file. */
export function sliceOf(bytes: Bytes, start: number, size: number): Bytes {
  if (!(start >= 0 && size >= 0 && start + size <= bytes.size)) throw endsEarly();
  const read = (offset: number, length: number) =>
    bytes.read(start + offset, Math.max(0, Math.min(length, size - offset)));
  return { size, read };
}

/** Serves small reads that lie close together from one large one. */
export function buffered(bytes: Bytes): Bytes {
  let window: Buffer = Buffer.alloc(0);
  let windowStart = 0;
  function read(offset: number, length: number): Buffer {
    if (offset < windowStart || Math.min(offset + length, bytes.size) > windowStart + window.length) {
      window = bytes.read(offset, Math.max(length, WINDOW_BYTES));
      windowStart = offset;
    }
    return window.subarray(offset - windowStart, offset - windowStart + length);
  }
  return { size: bytes.size, read };
}

export function readPart(bytes: Bytes, offset: number, length: number): Buffer {
  return sliceOf(bytes, offset, length).read(0, length);
}

export function* chunksOf(bytes: Bytes, chunkBytes = WINDOW_BYTES): Generator<Buffer> {
  for (let at = 0; at < bytes.size; at += chunkBytes) yield bytes.read(at, chunkBytes);
}

/** Reads a file from start to end, and throws when asked for more than it has. */
export class Cursor {
  private readonly bytes: Bytes;
  private window: Buffer = Buffer.alloc(0);
  private windowStart = 0;
  private index = 0;

  constructor(bytes: Bytes) {
    this.bytes = bytes;
  }

  get position(): number {
    return this.windowStart + this.index;
  }

  get remaining(): number {
    return this.bytes.size - this.position;
  }

  byte(): number {
    if (this.index >= this.window.length) {
      this.refill(1);
      if (this.window.length === 0) throw endsEarly();
    }
    return this.window[this.index++] as number;
  }

  /** Shorter at the end of the file. */
  peek(length: number): Buffer {
    if (this.index + Math.min(length, this.remaining) > this.window.length) this.refill(length);
    return this.window.subarray(this.index, this.index + length);
  }

  isAt(magicInHex: string): boolean {
    return this.peek(magicInHex.length / 2).toString("hex") === magicInHex;
  }

  take(length: number): Buffer {
    const taken = this.peek(length);
    this.skip(length);
    return taken;
  }

  skip(length: number): void {
    if (length > this.remaining) throw endsEarly();
    this.index += length;
  }

  private refill(length: number): void {
    this.windowStart = this.position;
    this.index = 0;
    this.window = this.bytes.read(this.windowStart, Math.max(length, WINDOW_BYTES));
  }
}
