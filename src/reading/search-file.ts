import { posix } from "node:path";
import type { Bytes } from "../formats/binary.ts";
import { parseExecutable } from "../formats/executable.ts";
import { PIECE_BYTES, type PieceReader } from "../tree/file-tree.ts";
import { withPiece } from "../tree/pieces.ts";

/** Pictures, sound, fonts and compiled translations, by their first bytes. They name nothing. */
const MEDIA = new Set([
  0x89504e47, 0x47494638, 0x25504446, 0x4f676753, 0x664c6143, 0x52494646, 0x00010000, 0x4f54544f, 0xde120495,
]);
const MEDIA_BY_THREE_BYTES = new Set([0xffd8ff, 0x494433, 0x774f46]);

export function isMedia(head: Buffer): boolean {
  const start = head.length < 4 ? 0 : head.readUInt32BE();
  return MEDIA.has(start) || MEDIA_BY_THREE_BYTES.has(start >>> 8);
}

/** Longer than any name, with the text before it. */
const OVERLAP_BYTES = 512;

/** Hands on a binary file as text, in pieces that overlap so that no name is cut. */
export function binaryReader(onText: (text: string) => void): PieceReader {
  let tail = "";
  return (piece) => {
    const text = piece.toString("latin1");
    if (tail) onText(tail + text.slice(0, OVERLAP_BYTES));
    onText(text);
    tail = text.slice(-OVERLAP_BYTES);
  };
}

export function feed(bytes: Bytes, reader: PieceReader): void {
  for (let at = 0; at < bytes.size; at += PIECE_BYTES)
    withPiece(bytes, at, (piece) => reader(piece, at + PIECE_BYTES >= bytes.size));
}

/** The strings of an executable that are only its symbols and the libraries that it links. */
export function linkerWords(bytes: Bytes): Set<string> {
  try {
    const binary = parseExecutable(bytes);
    const { imported = [], exported = [] } = binary?.symbols() ?? {};
    return new Set([...imported, ...exported, ...(binary?.libraries ?? []).map((path) => posix.basename(path))]);
  } catch {
    return new Set();
  }
}
