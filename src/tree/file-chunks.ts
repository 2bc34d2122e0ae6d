import { closeSync, openSync, readSync } from "node:fs";

const CHUNK_BYTES = 2 ** 18;

/** It never seeks, so the descriptor may be a pipe's. */
export function* descriptorChunks(descriptor: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let size = readSync(descriptor, buffer); size > 0; size = readSync(descriptor, buffer)) {
    // A copy, as a pipe's short reads would each hold on to a whole buffer.
    yield Buffer.from(buffer.subarray(0, size));
  }
}

export function* fileChunks(file: string): Generator<Buffer> {
  const descriptor = openSync(file, "r");
  try {
    yield* descriptorChunks(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
