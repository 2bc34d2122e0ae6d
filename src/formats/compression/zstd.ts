import { Decompress } from "fzstd";
import { chunksOf } from "../archive/cursor.ts";
import { badCompression } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { ExpectedError } from "../errors.ts";

/** Four bytes can stand for a block of 128 KiB, so the input goes in small steps. */
const STEP_BYTES = 1024;

export function* unzstd(bytes: Bytes): Generator<Buffer> {
  const ready: Buffer[] = [];
  const decoder = new Decompress((block) => ready.push(Buffer.from(block.buffer, block.byteOffset, block.byteLength)));
  try {
    for (const chunk of chunksOf(bytes)) {
      for (let at = 0; at < chunk.length; at += STEP_BYTES) {
        decoder.push(chunk.subarray(at, at + STEP_BYTES));
        yield* ready.splice(0);
      }
    }
    decoder.push(new Uint8Array(0), true);
  } catch (error) {
    throw error instanceof ExpectedError ? error : badCompression("zstd");
  }
  yield* ready;
}
