import type { MemberWriter } from "../formats/archive/members.ts";
import type { Bytes } from "../formats/binary.ts";
import { HEAD_BYTES, PIECE_BYTES, type PieceReader } from "./file-tree.ts";
import type { OpenFile } from "./span.ts";

const MAX_SPARE_BUFFERS = 4;
const NOTHING = Buffer.alloc(0);
const spare: Buffer[] = [];

/** Room for one piece. Fresh memory would cost more than reading the file does. */
export function borrowBuffer(): Buffer {
  return spare.pop() ?? Buffer.allocUnsafe(PIECE_BYTES);
}

export function returnBuffer(buffer: Buffer): void {
  if (spare.length < MAX_SPARE_BUFFERS) spare.push(buffer);
}

/** Lends up to a piece of a file, which is valid only during the call. */
export function withPiece<T>(file: Bytes | OpenFile, offset: number, use: (piece: Buffer) => T): T {
  if (!("readInto" in file)) return use(file.read(offset, PIECE_BYTES));
  const buffer = borrowBuffer();
  const result = use(file.readInto(buffer, offset, PIECE_BYTES));
  returnBuffer(buffer);
  return result;
}

export function headOf(start: Buffer): Buffer {
  return start.length > HEAD_BYTES ? start.subarray(0, HEAD_BYTES) : start;
}

interface Opener {
  open(path: string, head: Buffer): PieceReader | undefined;
}

/** Gathers the chunks of one streamed file into a head and pieces. A file that comes as one chunk is not copied. */
export class PieceCollector implements MemberWriter {
  private readonly opener: Opener;
  private readonly path: string;
  private readonly size: number | undefined;
  private reader: PieceReader | "undecided" | undefined = "undecided";
  private buffer: Buffer | undefined;
  private filled = 0;

  constructor(opener: Opener, path: string, size?: number) {
    this.opener = opener;
    this.path = path;
    this.size = size;
  }

  write(chunk: Buffer): void {
    if (!this.buffer && chunk.length === this.size && chunk.length <= PIECE_BYTES) {
      this.finish(chunk);
      return;
    }
    for (let at = 0; at < chunk.length && this.reader; ) {
      this.buffer ??= borrowBuffer();
      if (this.filled === PIECE_BYTES) {
        this.readerOf(this.buffer)?.(this.buffer, false);
        this.filled = 0;
      }
      const copied = chunk.copy(this.buffer, this.filled, at);
      this.filled += copied;
      at += copied;
      if (this.filled >= HEAD_BYTES) this.readerOf(this.buffer);
    }
  }

  end(): void {
    this.finish(this.buffer?.subarray(0, this.filled) ?? NOTHING);
    if (this.buffer) returnBuffer(this.buffer);
  }

  private finish(lastPiece: Buffer): void {
    this.readerOf(lastPiece)?.(lastPiece, true);
    this.reader = undefined;
  }

  private readerOf(start: Buffer): PieceReader | undefined {
    if (this.reader === "undecided") this.reader = this.opener.open(this.path, headOf(start));
    return this.reader;
  }
}
