import { closeSync, openSync, readSync } from "node:fs";

const CHUNK_BYTES = 2 ** 18;

/** It never seeks, so the file may be a pipe. */
export function* fileChunks(file: string): Generator<Buffer> {
  const descriptor = openSync(file, "r");
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } finally {
    closeSync(descriptor);
  }
}
