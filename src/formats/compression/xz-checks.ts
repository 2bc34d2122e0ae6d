import { crc32 } from "node:zlib";

/** Sums up the content of a block. */
export interface Check {
  update(chunk: Buffer): unknown;
  digest(): Buffer;
}

/** ECMA-182, reflected. Each row has the low half first. */
const CRC64_TABLE = new Int32Array(512);
for (let byte = 0; byte < 256; byte++) {
  let [low, high] = [byte, 0];
  for (let bit = 0; bit < 8; bit++) {
    const mask = -(low & 1);
    low = ((low >>> 1) | (high << 31)) ^ (0xd7870f42 & mask);
    high = (high >>> 1) ^ (0xc96c5795 & mask);
  }
  CRC64_TABLE.set([low, high], 2 * byte);
}

function littleEndian(...words: number[]): Buffer {
  const bytes = Buffer.alloc(4 * words.length);
  for (const [index, word] of words.entries()) bytes.writeInt32LE(word | 0, 4 * index);
  return bytes;
}

class Crc32 implements Check {
  private sum = 0;

  update(chunk: Buffer): void {
    this.sum = crc32(chunk, this.sum);
  }

  digest(): Buffer {
    return littleEndian(this.sum);
  }
}

class Crc64 implements Check {
  private low = -1;
  private high = -1;

  update(chunk: Buffer): void {
    let { low, high } = this;
    for (let at = 0; at < chunk.length; at++) {
      const row = 2 * ((low ^ (chunk[at] as number)) & 0xff);
      low = ((low >>> 8) | (high << 24)) ^ (CRC64_TABLE[row] as number);
      high = (high >>> 8) ^ (CRC64_TABLE[row + 1] as number);
    }
    this.low = low;
    this.high = high;
  }

  digest(): Buffer {
    return littleEndian(~this.low, ~this.high);
  }
}

const CHECKS: Record<number, () => Check | Promise<Check>> = {
  1: () => new Crc32(),
  4: () => new Crc64(),
  10: async () => (await import("node:crypto")).createHash("sha256"),
};

/** Undefined for a stream without a check, or with one that no writer knows yet. */
export async function startCheck(id: number): Promise<Check | undefined> {
  return CHECKS[id]?.();
}

export function checkBytes(id: number): number {
  return id === 0 ? 0 : 4 << Math.floor((id - 1) / 3);
}
