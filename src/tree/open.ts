import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { decompressed, isCompressed } from "./decompress.ts";
import { type FileTree, HEAD_BYTES, PIECE_BYTES, PieceCollector, type TreeVisitor } from "./file-tree.ts";
import { ArchiveBudget } from "./limits.ts";
import type { StoreFiles } from "./store-files.ts";

const FIRST_READ_BYTES = 64 * 1024;
const TAR_NAME = /\.(tar(\.\w+)?|t[gx]z|tbz2?|tzst|crate)$/;
const OTHER_ARCHIVE_NAME = /\.(7z|rar|deb|rpm|dmg|cab|msi|iso|appimage|snap|cpio|lha|lzh|lz4|Z)$/i;

/** The file is sound, but of a format that we do not read. */
export class UnreadableKind extends ExpectedError {}

/** A store path as a tree. `name` is what a folder or a single file is called; an archive names its own entries. */
export function openTree(store: StoreFiles, path: string, name: string): FileTree {
  return async (visitor) => {
    const root = store.resolve(path);
    if (root === undefined) throw new ExpectedError("it is absent, or a link that leads out of the store");
    if (store.stat(root)?.isDirectory()) return walkFolder(store, root, name, visitor);

    const { head, size } = store.withBytes(root, (bytes) => ({ head: bytes.read(0, HEAD_BYTES), size: bytes.size }));
    const file = store.contentOf(root);
    const budget = new ArchiveBudget(size);
    if (head.toString("latin1", 0, 4) === "PK\x03\x04" || /\.(zip|whl)$/.test(name)) {
      return (await import("./zip.ts")).walkZip(file, budget, visitor);
    }
    if (OTHER_ARCHIVE_NAME.test(name)) throw new UnreadableKind("its kind of archive is not supported");

    const chunks = decompressed(file, head);
    try {
      const first: Buffer = (await chunks.next()).value ?? Buffer.alloc(0);
      const all = (async function* () {
        yield first;
        yield* chunks;
      })();
      if (TAR_NAME.test(name) || first.toString("latin1", 257, 262) === "ustar") {
        return await (await import("./tar.ts")).walkTar(all, budget, visitor);
      }
      const collector = new PieceCollector(visitor, isCompressed(head) ? name.replace(/\.\w+$/, "") : name);
      let total = 0;
      for await (const chunk of all) {
        total += chunk.length;
        budget.checkBytes(total);
        collector.push(chunk);
      }
      collector.end();
    } finally {
      await chunks.return(undefined);
    }
  };
}

function walkFolder(store: StoreFiles, root: string, name: string, visitor: TreeVisitor): void {
  for (const { path, file, target } of store.list(root, { followLinks: true })) {
    if (target !== undefined) visitor.link(`${name}/${path}`, target);
    if (file !== undefined) store.withBytes(file, (bytes) => readFile(bytes, `${name}/${path}`, visitor));
  }
}

function readFile(bytes: Bytes, path: string, visitor: TreeVisitor): void {
  const start = bytes.read(0, FIRST_READ_BYTES);
  const reader = visitor.file(path, start.subarray(0, HEAD_BYTES));
  if (!reader) return;
  if (start.length === bytes.size) {
    reader(start, true);
    return;
  }
  for (let at = 0; at < bytes.size; at += PIECE_BYTES)
    reader(bytes.read(at, PIECE_BYTES), at + PIECE_BYTES >= bytes.size);
}
