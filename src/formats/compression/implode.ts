// PKZIP 1's method, from section 5.3 of APPNOTE.TXT.
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { BitReader, PrefixCode } from "./bits.ts";
import { Window } from "./window.ts";

const FLAGS = { largeWindow: 2, codedLiterals: 4 };
const LAST_LENGTH_CODE = 63;

function readCode(bits: BitReader, symbolCount: number): PrefixCode {
  const lengths: number[] = [];
  for (let runs = bits.read(8) + 1; runs > 0; runs--) {
    const length = bits.read(4) + 1;
    for (let count = bits.read(4) + 1; count > 0; count--) lengths.push(length);
  }
  if (lengths.length !== symbolCount) throw badCompression("imploded");
  return new PrefixCode(lengths, { isInverted: true });
}

export function* explode(bytes: Bytes, size: number, flags: number): Generator<Buffer> {
  const bits = new BitReader(bytes);
  const literals = flags & FLAGS.codedLiterals ? readCode(bits, 256) : undefined;
  const [lengths, distances] = [readCode(bits, 64), readCode(bits, 64)];
  const lowBits = flags & FLAGS.largeWindow ? 7 : 6;
  const window = new Window(8192);
  let distance = 0;
  let left = 0;
  yield* window.produce(size, () => {
    while (window.hasRoom) {
      if (left > 0) {
        // A match may start before the output does, where it finds zeros.
        window.put(window.back(distance));
        left--;
      } else if (bits.read(1)) window.put(literals ? literals.read(bits) : bits.read(8));
      else {
        distance = 1 + bits.read(lowBits) + (distances.read(bits) << lowBits);
        const code = lengths.read(bits);
        left = (literals ? 3 : 2) + code + (code === LAST_LENGTH_CODE ? bits.read(8) : 0);
      }
    }
    return true;
  });
}
