import { unsupportedKind } from "../formats/archive/failures.ts";
import { archiveKind } from "../formats/archive/kinds.ts";
import { ExpectedError } from "../formats/errors.ts";
import { type FileTree, HEAD_BYTES, type TreeVisitor } from "./file-tree.ts";
import { ArchiveBudget } from "./limits.ts";
import { tooManyLinkedPaths } from "./link-table.ts";
import { type InnerKind, Outlet } from "./outlet.ts";
import { type OpenFile, openContent } from "./span.ts";
import type { StoreFiles } from "./store-files.ts";
import { outletOf, unpack } from "./unpack.ts";

export { UnreadableKind } from "../formats/archive/failures.ts";

const TAR_NAME = /\.(tar(\.\w+)?|t[glx]z|ta[zZ]|tbz2?|tzst|crate)$/;
const ZIP_NAME = /\.(zip|whl)$/;
/** These may start like a program or a compressed file, and hold much more. */
const IMAGE_NAME = /\.(dmg|msi|iso|appimage)$/i;
const OTHER_ARCHIVE_NAME = /\.(7z|rar|deb|rpm|cab|snap|cpio|lha|lzh|lz4|Z)$/i;
/** Where a zip file's last record starts, at the earliest. */
const ZIP_TAIL_BYTES = 66_000;

/** A store path as a tree. `name` is what a folder or a single file is called; an archive names its own entries. */
export function openTree(store: StoreFiles, path: string, name: string): FileTree {
  return async (visitor) => {
    const root = store.locate(path);
    if (!root) throw new ExpectedError("it is absent, or a link that leads out of the store");
    if (root.stats.isDirectory()) return walkFolder(store, root.file, name, visitor);
    const file = openContent(store.contentOf(root.file), root.stats.size);
    try {
      await walkFile(file, name, visitor);
    } finally {
      file.close();
    }
  };
}

/** The content decides. The name counts where that shows nothing, so that a damaged archive is not read as text. */
function kindOf(file: OpenFile, name: string): InnerKind | undefined {
  if (IMAGE_NAME.test(name)) throw unsupportedKind();
  const kind = archiveKind(file.read(0, HEAD_BYTES));
  if (kind) return kind;
  if (TAR_NAME.test(name)) return "tar";
  if (ZIP_NAME.test(name)) return "zip";
  if (OTHER_ARCHIVE_NAME.test(name)) return "unsupported";
  return file.read(Math.max(0, file.size - ZIP_TAIL_BYTES), ZIP_TAIL_BYTES).includes("PK\x05\x06")
    ? "stubbed"
    : undefined;
}

async function walkFile(file: OpenFile, name: string, visitor: TreeVisitor): Promise<void> {
  const kind = kindOf(file, name);
  if (kind === undefined || kind === "stubbed") await new Outlet(visitor).deliver(name, file);
  if (kind === undefined) return;
  const allInner = ArchiveBudget.ofAllInner(file.size);
  await unpack(kind, file, {
    visitor,
    path: name,
    prefix: "",
    budget: ArchiveBudget.ofSource(file.size),
    innerBudget: (packedBytes) => allInner.share(packedBytes),
    depth: 0,
    holds: TAR_NAME.test(name) ? "tar" : undefined,
  });
}

async function walkFolder(store: StoreFiles, root: string, name: string, visitor: TreeVisitor): Promise<void> {
  const allInner = ArchiveBudget.ofAllInner(0);
  function innerBudget(packedBytes: number): ArchiveBudget {
    allInner.grow(packedBytes);
    return allInner.share(packedBytes);
  }
  const outlet = outletOf({ visitor, innerBudget, depth: 0 });
  for (const entry of store.list(root, { followLinks: true })) {
    const path = `${name}/${entry.path}`;
    if (entry.isCutOff && visitor.wantsLink) outlet.report(path, tooManyLinkedPaths());
    if (entry.isRepeated && !visitor.wantsLink?.(path)) continue;
    if (entry.target !== undefined) visitor.link(path, entry.target);
    if (entry.file === undefined) continue;
    const file = openContent(store.contentOf(entry.file));
    try {
      await outlet.deliver(path, file);
    } finally {
      file.close();
    }
  }
}
