import type { Bytes } from "../formats/binary.ts";
import { PIECE_BYTES } from "../tree/file-tree.ts";
import { withPiece } from "../tree/pieces.ts";

/** Longer than any name that we search for, with the text before it. */
const OVERLAP_BYTES = 1024;

/** Walks a file of any size in overlapping pieces. Each is valid only during the call. */
export function forEachPiece(bytes: Bytes, visit: (piece: Buffer, offset: number) => void): void {
  for (let offset = 0; offset < bytes.size; offset += PIECE_BYTES - OVERLAP_BYTES) {
    withPiece(bytes, offset, (piece) => visit(piece, offset));
    if (offset + PIECE_BYTES >= bytes.size) return;
  }
}
