import { unsupportedKind } from "../formats/archive/failures.ts";
import { type ArchiveKind, archiveKind, endsLikeZip } from "../formats/archive/kinds.ts";
import { ExpectedError } from "../formats/errors.ts";
import { type FileOrigin, PIECE_BYTES, type PieceReader, type TreeVisitor } from "./file-tree.ts";
import { borrowBuffer, headOf, returnBuffer } from "./pieces.ts";
import type { OpenFile } from "./span.ts";
import { Spool } from "./spool.ts";

const FIRST_READ_BYTES = 256 * 1024;
/** A zip file may have a launcher in front, and an Apple disk image starts like any compressed file. */
const TELLING_NAME = /\.(?:zip|jar|war|whl|egg|pyz|(dmg))$/;

/** `stubbed`: an ordinary file by its head, which may yet end as a zip file. */
export type InnerKind = ArchiveKind | "stubbed";
/** Rejects with an `ExpectedError` if the archive cannot be read. */
export type OpenInner = (path: string, kind: InnerKind, file: OpenFile) => Promise<void>;

/** Hands the files of one folder or archive to a visitor, and those that are archives themselves to `openInner`. */
export class Outlet {
  readonly visitor: TreeVisitor;
  private readonly origin: FileOrigin | undefined;
  private readonly openInner: OpenInner | undefined;
  private spool: Spool | undefined;
  private waiting: ((file: OpenFile) => Promise<void>) | undefined;

  constructor(visitor: TreeVisitor, openInner?: OpenInner, origin?: FileOrigin) {
    this.visitor = visitor;
    this.origin = origin;
    this.openInner = visitor.opensInner && openInner;
  }

  /** Whether `settle` must be awaited before the next file. */
  get isBusy(): boolean {
    return this.waiting !== undefined;
  }

  /** For a file that comes as a stream. */
  open(path: string, head: Buffer): PieceReader | undefined {
    const kind = this.innerKind(path, head);
    if (kind === "unsupported") {
      this.report(path, unsupportedKind());
      return undefined;
    }
    if (kind) return this.spooling((file) => this.deliverAs(kind, path, file));
    const reader = this.visitor.file(path, head, this.origin);
    if (!reader || !this.openInner) return reader;
    let isWhole = true;
    return (piece, isLast) => {
      reader(piece, isLast);
      if (!isLast) isWhole = false;
      else if (endsLikeZip(piece) && this.visitor.opensInner?.(path)) {
        if (isWhole) this.spooling((file) => this.unpack(path, "stubbed", file))(piece, true);
        else this.report(path, new ExpectedError("it is a large file that ends with a zip archive"));
      }
    };
  }

  async settle(): Promise<void> {
    const { waiting, spool } = this;
    this.waiting = undefined;
    if (waiting && spool) await waiting(spool.file());
    this.close();
  }

  /** For a file that can be read in any order. */
  async deliver(path: string, file: OpenFile): Promise<void> {
    const buffer = borrowBuffer();
    const start = file.readInto(buffer, 0, FIRST_READ_BYTES);
    const kind = this.innerKind(path, headOf(start));
    const lastPiece = kind ? undefined : this.passOn(path, file, start, buffer);
    const hasZip = lastPiece && this.openInner && endsLikeZip(lastPiece) && this.visitor.opensInner?.(path);
    returnBuffer(buffer);
    if (kind) await this.deliverAs(kind, path, file);
    else if (hasZip) await this.unpack(path, "stubbed", file);
  }

  /** Tells the visitor that a part of the tree was not read, or throws if it does not listen. */
  report(path: string, error: unknown): void {
    if (!(error instanceof ExpectedError)) throw error;
    if (!this.visitor.unreadable) throw new ExpectedError(`${path}: ${error.message}`);
    this.visitor.unreadable(path, error.message);
  }

  close(): void {
    this.spool?.close();
    this.spool = undefined;
  }

  private innerKind(path: string, head: Buffer): InnerKind | undefined {
    if (!this.openInner) return undefined;
    const name = TELLING_NAME.exec(path);
    const kind = name?.[1] ? "unsupported" : (archiveKind(head) ?? (name ? "stubbed" : undefined));
    return kind && this.visitor.opensInner?.(path) ? kind : undefined;
  }

  private spooling(then: (file: OpenFile) => Promise<void>): PieceReader {
    const spool = new Spool();
    this.spool = spool;
    return (piece, isLast) => {
      spool.write(piece);
      if (isLast) this.waiting = then;
    };
  }

  private async deliverAs(kind: InnerKind, path: string, file: OpenFile): Promise<void> {
    if (kind === "stubbed") await new Outlet(this.visitor, undefined, this.origin).deliver(path, file);
    await this.unpack(path, kind, file);
  }

  private async unpack(path: string, kind: InnerKind, file: OpenFile): Promise<void> {
    await this.openInner?.(path, kind, file).catch((error) => this.report(path, error));
  }

  /** Returns the last piece, unless the visitor skips the file. */
  private passOn(path: string, file: OpenFile, start: Buffer, buffer: Buffer): Buffer | undefined {
    const reader = this.visitor.file(path, headOf(start), this.origin);
    if (!reader) return undefined;
    if (start.length < FIRST_READ_BYTES) {
      reader(start, true);
      return start;
    }
    for (let at = 0; ; at += PIECE_BYTES) {
      const piece = file.readInto(buffer, at, PIECE_BYTES);
      const isLast = at + PIECE_BYTES >= file.size;
      reader(piece, isLast);
      if (isLast) return piece;
    }
  }
}
