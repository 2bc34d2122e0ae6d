// The framing is that of RFC 8878.
import { readPart, sliceOf } from "../archive/cursor.ts";
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const BLOCK_OF_ONE_BYTE = 1;

function endOfFrame(bytes: Bytes, start: number): number {
  const descriptor = readPart(bytes, start + 4, 1).readUInt8();
  const isOneSegment = (descriptor >> 5) & 1;
  const sizeBytes = [isOneSegment, 2, 4, 8][descriptor >> 6] ?? 0;
  const dictionaryBytes = [0, 1, 2, 4][descriptor & 3] ?? 0;
  let at = start + 5 + (1 - isOneSegment) + dictionaryBytes + sizeBytes;
  for (let isLast = false; !isLast; ) {
    const header = readPart(bytes, at, 3).readUIntLE(0, 3);
    isLast = (header & 1) === 1;
    at += 3 + (((header >> 1) & 3) === BLOCK_OF_ONE_BYTE ? 1 : header >> 3);
  }
  return at + (descriptor & 4);
}

/** The file without any garbage after its last frame, which the decoders refuse. */
export function zstdFrames(bytes: Bytes): Bytes {
  let end = 0;
  while (end + 4 <= bytes.size) {
    const magic = bytes.read(end, 4).readUInt32LE();
    if (magic === FRAME_MAGIC) end = endOfFrame(bytes, end);
    else if (magic >>> 4 === SKIPPABLE_MAGIC) end += 8 + readPart(bytes, end + 4, 4).readUInt32LE();
    else break;
  }
  if (end === 0) throw badCompression("zstd");
  return sliceOf(bytes, 0, end);
}
