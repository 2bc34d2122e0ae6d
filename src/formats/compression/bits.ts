import { Cursor } from "../archive/cursor.ts";
import { Damaged } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";

const MAX_CODE_BITS = 16;

/** Reads up to 16 bits at a time, lowest first. */
export class BitReader {
  private readonly input: Cursor;
  private held = 0;
  private heldBits = 0;

  constructor(bytes: Bytes) {
    this.input = new Cursor(bytes);
  }

  get remaining(): number {
    return 8 * this.input.remaining + this.heldBits;
  }

  read(count: number): number {
    for (; this.heldBits < count; this.heldBits += 8) this.held |= this.input.byte() << this.heldBits;
    const value = this.held & ((1 << count) - 1);
    this.held >>= count;
    this.heldBits -= count;
    return value;
  }

  alignToByte(): void {
    this.read(this.heldBits);
  }
}

/** A canonical Huffman code, given by the length of each symbol's word. */
export class PrefixCode {
  private readonly wordsOfLength = new Uint16Array(MAX_CODE_BITS + 1);
  private readonly symbols: number[] = [];
  private readonly flip: number;

  constructor(lengths: number[], { isInverted = false } = {}) {
    this.flip = isInverted ? 1 : 0;
    for (let length = 1; length <= MAX_CODE_BITS; length++) {
      const before = this.symbols.length;
      for (let at = lengths.indexOf(length); at !== -1; at = lengths.indexOf(length, at + 1)) this.symbols.push(at);
      this.wordsOfLength[length] = this.symbols.length - before;
    }
  }

  read(bits: BitReader): number {
    for (let length = 1, rank = 0, shorter = 0; length <= MAX_CODE_BITS; length++) {
      const count = this.wordsOfLength[length] as number;
      rank = 2 * rank + (bits.read(1) ^ this.flip);
      if (rank < count) return this.symbols[shorter + rank] as number;
      rank -= count;
      shorter += count;
    }
    throw new Damaged("its compressed data holds an unknown code");
  }
}
