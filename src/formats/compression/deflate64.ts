// RFC 1951 with a window of 64 KiB, two more distance codes, and 16 extra bits for the last length code.
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { BitReader, PrefixCode } from "./bits.ts";
import { Window } from "./window.ts";

const BLOCK_TYPES = { stored: 0, fixed: 1, dynamic: 2 };
const END_OF_BLOCK = 256;
const LAST_LENGTH_CODE = 28;
const LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

interface Codes {
  symbols: PrefixCode;
  distances: PrefixCode;
}

const damaged = () => badCompression("Deflate64");
const run = (length: number, count: number) => new Array<number>(count).fill(length);
const FIXED: Codes = {
  symbols: new PrefixCode([...run(8, 144), ...run(9, 112), ...run(7, 24), ...run(8, 8)]),
  distances: new PrefixCode(run(5, 32)),
};

function readCodes(bits: BitReader): Codes {
  const [symbolCount, distanceCount, lengthCount] = [bits.read(5) + 257, bits.read(5) + 1, bits.read(4) + 4];
  const lengthsOfLengths = run(0, LENGTH_ORDER.length);
  for (const symbol of LENGTH_ORDER.slice(0, lengthCount)) lengthsOfLengths[symbol] = bits.read(3);
  const code = new PrefixCode(lengthsOfLengths);
  const lengths: number[] = [];
  while (lengths.length < symbolCount + distanceCount) {
    const symbol = code.read(bits);
    if (symbol < 16) lengths.push(symbol);
    else if (symbol === 16) lengths.push(...run(lengths.at(-1) ?? 0, 3 + bits.read(2)));
    else lengths.push(...run(0, symbol === 17 ? 3 + bits.read(3) : 11 + bits.read(7)));
  }
  return {
    symbols: new PrefixCode(lengths.slice(0, symbolCount)),
    distances: new PrefixCode(lengths.slice(symbolCount)),
  };
}

/** Lengths and distances come in groups of `2 ** groupBits` codes, each group with one more extra bit. */
function readGrouped(bits: BitReader, code: number, groupBits: number): number {
  const extraBits = (code >> groupBits) - 1;
  if (extraBits <= 0) return code;
  const group = 1 << groupBits;
  return ((group + (code % group)) << extraBits) + bits.read(extraBits);
}

function fill(bits: BitReader, window: Window, { symbols, distances }: Codes): boolean {
  while (window.hasRoom) {
    const symbol = symbols.read(bits);
    if (symbol === END_OF_BLOCK) return false;
    if (symbol < END_OF_BLOCK) {
      window.put(symbol);
      continue;
    }
    const code = symbol - END_OF_BLOCK - 1;
    if (code > LAST_LENGTH_CODE) throw damaged();
    const length = 3 + (code === LAST_LENGTH_CODE ? bits.read(16) : readGrouped(bits, code, 2));
    window.repeat(1 + readGrouped(bits, distances.read(bits), 1), length);
  }
  return true;
}

export function* inflate64(bytes: Bytes): Generator<Buffer> {
  const bits = new BitReader(bytes);
  const window = new Window(64 * 1024);
  for (let isLast = 0; !isLast; ) {
    isLast = bits.read(1);
    const type = bits.read(2);
    if (type > BLOCK_TYPES.dynamic) throw damaged();
    if (type === BLOCK_TYPES.stored) {
      bits.alignToByte();
      const size = bits.read(16);
      if (size + bits.read(16) !== 0xffff) throw damaged();
      yield* window.produce(size, () => {
        while (window.hasRoom) window.put(bits.read(8));
        return true;
      });
    } else {
      const codes = type === BLOCK_TYPES.fixed ? FIXED : readCodes(bits);
      yield* window.produce(Number.POSITIVE_INFINITY, () => fill(bits, window, codes));
    }
  }
}
