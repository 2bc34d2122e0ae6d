import { readPart, sliceOf } from "../archive/cursor.ts";
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { BitReader } from "./bits.ts";

const CHUNK_BYTES = 128 * 1024;
const FIRST_WIDTH = 9;
const CONTROL = 256;
const FREE = -1;

const damaged = () => badCompression("LZW");

/** Each code past the single bytes stands for an earlier code's text and one more byte. */
class Phrases {
  readonly parents: Int32Array;
  private readonly lastBytes: Uint8Array;
  private readonly spelling: Buffer;
  private previous = FREE;
  private firstByte = 0;
  private output = Buffer.allocUnsafe(2 * CHUNK_BYTES);
  private filled = 0;

  constructor(size: number) {
    this.parents = new Int32Array(size).fill(FREE);
    this.lastBytes = new Uint8Array(size);
    this.spelling = Buffer.allocUnsafe(size);
  }

  get isFull(): boolean {
    return this.filled >= CHUNK_BYTES;
  }

  restart(): void {
    this.parents.fill(FREE);
    this.previous = FREE;
  }

  /** Writes a code's text, and defines `next`. Returns false if it did not: at the start, or when all are taken. */
  write(code: number, next: number): boolean {
    const defines = this.previous !== FREE && next < this.parents.length;
    // A code may use the very phrase that it defines, which then ends as it starts.
    if (defines) {
      this.parents[next] = this.previous;
      this.lastBytes[next] = this.firstByte;
    }
    let start = this.spelling.length;
    let part = code;
    for (; part > 0xff && start > 1; part = this.parents[part] ?? FREE) {
      this.spelling[--start] = this.lastBytes[part] as number;
    }
    if (part === FREE || part > 0xff) throw damaged();
    this.output[this.filled++] = part;
    while (start < this.spelling.length) this.output[this.filled++] = this.spelling[start++] as number;
    if (defines) this.lastBytes[next] = part;
    this.firstByte = part;
    this.previous = code;
    return defines;
  }

  flush(): Buffer {
    const chunk = Buffer.from(this.output.subarray(0, this.filled));
    this.filled = 0;
    return chunk;
  }
}

/** A `.Z` file. It has neither a checksum nor an end mark. */
export function* uncompress(bytes: Bytes): Generator<Buffer> {
  const flags = readPart(bytes, 2, 1).readUInt8();
  const [maxWidth, canRestart] = [flags & 0x1f, flags >= 0x80];
  if (maxWidth < FIRST_WIDTH || maxWidth > 16) throw damaged();
  const bits = new BitReader(sliceOf(bytes, 3, bytes.size - 3));
  const phrases = new Phrases(1 << maxWidth);
  const firstFree = canRestart ? CONTROL + 1 : CONTROL;
  let [width, next, count] = [FIRST_WIDTH, firstFree, 0];
  // Codes are written eight at a time, and a change of width drops the rest of the eight.
  function setWidth(wanted: number): void {
    for (; count % 8 !== 0; count++) bits.read(Math.min(width, bits.remaining));
    width = wanted;
  }
  while (bits.remaining >= width) {
    const code = bits.read(width);
    count++;
    if (code === CONTROL && canRestart) {
      setWidth(FIRST_WIDTH);
      phrases.restart();
      next = firstFree;
    } else if (phrases.write(code, next)) next++;
    if (next === 1 << width && width < maxWidth) setWidth(width + 1);
    if (phrases.isFull) yield phrases.flush();
  }
  yield phrases.flush();
}

const SHRINK_MAX_WIDTH = 13;
const SHRINK_COMMANDS = { widen: 1, dropLeaves: 2 };

/** PKZIP 1's method, from section 5.1 of APPNOTE.TXT. */
export function* unshrink(bytes: Bytes): Generator<Buffer> {
  const bits = new BitReader(bytes);
  const phrases = new Phrases(1 << SHRINK_MAX_WIDTH);
  const { parents } = phrases;
  let [width, next] = [FIRST_WIDTH, CONTROL + 1];
  while (bits.remaining >= width) {
    const code = bits.read(width);
    const command = code === CONTROL ? bits.read(width) : undefined;
    if (command === undefined) {
      while (next < parents.length && parents[next] !== FREE) next++;
      phrases.write(code, next);
    } else if (command === SHRINK_COMMANDS.widen && width < SHRINK_MAX_WIDTH) width++;
    else if (command === SHRINK_COMMANDS.dropLeaves && next > CONTROL + 1) {
      const inner = new Set(parents);
      for (let leaf = CONTROL + 1; leaf < parents.length; leaf++) if (!inner.has(leaf)) parents[leaf] = FREE;
      next = CONTROL + 1;
    } else throw damaged();
    if (phrases.isFull) yield phrases.flush();
  }
  yield phrases.flush();
}
