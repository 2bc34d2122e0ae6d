import { crc32 } from "node:zlib";
import { Cursor } from "../archive/cursor.ts";
import { failsChecksum } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { LzmaDecoder } from "./lzma.ts";
import { Window } from "./window.ts";

const LZIP_MAGIC = "4c5a495001";
const LZIP_PROPERTIES = 0x5d;

function decoderAt(input: Cursor): LzmaDecoder {
  const header = input.take(5);
  return new LzmaDecoder(input, new Window(header.readUInt32LE(1)), header.readUInt8(0));
}

/** A `.lzma` file. */
export function* unlzma(bytes: Bytes): Generator<Buffer> {
  const input = new Cursor(bytes);
  const decoder = decoderAt(input);
  const size = input.take(8).readBigInt64LE();
  yield* decoder.decode(size < 0 ? Number.POSITIVE_INFINITY : Number(size));
}

/** A zip member, which starts with the writer's version and the length of the header. */
export function* unlzmaMember(bytes: Bytes, size: number): Generator<Buffer> {
  const input = new Cursor(bytes);
  input.skip(4);
  yield* decoderAt(input).decode(size);
}

/** See "File format" in lzip's manual. */
export function* unlzip(bytes: Bytes): Generator<Buffer> {
  const input = new Cursor(bytes);
  do {
    const sizeCode = input.take(6).readUInt8(5);
    const decoder = new LzmaDecoder(input, new Window(2 ** (sizeCode & 0x1f)), LZIP_PROPERTIES);
    let checksum = 0;
    for (const chunk of decoder.decode(Number.POSITIVE_INFINITY)) {
      checksum = crc32(chunk, checksum);
      yield chunk;
    }
    if (input.take(20).readUInt32LE() !== checksum) throw failsChecksum();
  } while (input.isAt(LZIP_MAGIC));
}
