/** Files are handed over in pieces of this size, but for the last, so that memory does not grow with a file. */
export const PIECE_BYTES = 4 * 2 ** 20;
/** How much of a file a visitor sees before it decides whether to read it. */
export const HEAD_BYTES = 512;

/** Takes a file's pieces in order. A piece is valid only during the call. */
export type PieceReader = (piece: Buffer, isLast: boolean) => void;

/** Set for a file that was unpacked from an archive within the tree. */
export interface FileOrigin {
  /** The path of the outermost such archive. */
  inside: string;
}

export interface TreeVisitor {
  /** Returns a reader to get the whole file, or undefined to skip it. `head` is valid only during the call. */
  file(path: string, head: Buffer, origin?: FileOrigin): PieceReader | undefined;
  /** Comes just before `file`, for a member of a tar file. */
  modified?(path: string, seconds: number): void;
  /** A symbolic link, or a hard link with its target written as a symbolic link's would be. */
  link(path: string, target: string): void;
  /** Whether a path that leads through a link to a file of the same archive should be given to `file` as well. */
  wantsLink?(path: string): boolean;
  /**
   * Asked of each file whose content shows an archive or a compressed file. If true, `file` gets its members, as
   * `<path>/<member>`, in place of its bytes. A single compressed file keeps its path, less the suffix.
   */
  opensInner?(path: string): boolean;
  /** An inner archive, or what lies behind a link, was not read to its end. Without this, the walk fails instead. */
  unreadable?(path: string, cause: string): void;
}

/** A folder or an archive, read once from start to end. It rejects when the tree is damaged or too large. */
export type FileTree = (visitor: TreeVisitor) => Promise<void>;
