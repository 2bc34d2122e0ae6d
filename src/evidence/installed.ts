import type { Bytes } from "../formats/binary.ts";
import { PIECE_BYTES } from "../tree/file-tree.ts";

/** Longer than any name that we search for, with the text before it. */
const OVERLAP_BYTES = 1024;

/** Walks a file of any size in overlapping pieces. */
export function forEachPiece(bytes: Bytes, visit: (piece: Buffer, offset: number) => void): void {
  for (let offset = 0; offset < bytes.size; offset += PIECE_BYTES) {
    visit(bytes.read(offset, PIECE_BYTES + OVERLAP_BYTES), offset);
  }
}
