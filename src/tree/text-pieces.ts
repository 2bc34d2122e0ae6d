import type { Bytes } from "../formats/binary.ts";
import { decodeText, detectEncoding, type Encoding } from "../formats/text.ts";
import { PIECE_BYTES } from "./file-tree.ts";

const [LF, CR, BACKSLASH, SPACE] = [0x0a, 0x0d, 0x5c, 0x20];

/** Where to cut: after the last line that does not go on in the next, else after the last space, else at the end. */
function cutOf(piece: Buffer, encoding: Encoding): number {
  const width = encoding === "latin1" ? 1 : 2;
  const unitAt = (at: number) => {
    if (at < 0) return undefined;
    if (width === 1) return piece[at];
    return encoding === "utf16le" ? piece.readUInt16LE(at) : piece.readUInt16BE(at);
  };
  let afterSpace: number | undefined;
  // The last unit is left out, as it may be the first half of a CRLF.
  for (let at = piece.length - 2 * width; at >= 0; at -= width) {
    const unit = unitAt(at);
    if (unit === SPACE) afterSpace ??= at + width;
    if (unit !== LF && (unit !== CR || unitAt(at + width) === LF)) continue;
    const lineEnd = unit === LF && unitAt(at - width) === CR ? at - width : at;
    if (unitAt(lineEnd - width) !== BACKSLASH) return at + width;
  }
  return afterSpace ?? piece.length;
}

/** Decoded text in pieces of whole lines. Only a line that is longer than a piece is cut. */
export function* textPieces(read: Bytes["read"], pieceBytes = PIECE_BYTES): Generator<string> {
  let encoding: Encoding | undefined;
  for (let offset = 0; ; ) {
    const piece = read(offset, pieceBytes);
    encoding ??= detectEncoding(piece);
    const isLast = piece.length < pieceBytes;
    const length = isLast ? piece.length : cutOf(piece, encoding);
    if (length > 0) yield decodeText(piece.subarray(0, length), encoding);
    if (isLast) return;
    offset += length;
  }
}
