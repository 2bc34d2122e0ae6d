import { lstatSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import { posix } from "node:path";
import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { compareText, decodeText } from "../formats/text.ts";
import { type Content, withContent } from "./span.ts";
import { textPieces } from "./text-pieces.ts";

/** Where a store's paths say they are, and where their files really lie. */
export interface StoreLocation {
  storeDir: string;
  realDir: string;
}

export interface StoreEntry {
  /** Relative to the folder that was listed. */
  path: string;
  /** Where the file is in the store, with no link left in the path. Undefined for a link that was not followed. */
  file: string | undefined;
  /** Set for a link. */
  target?: string;
}

export type FileKind = Pick<Stats, "isFile" | "isDirectory" | "isSymbolicLink">;
export type FileStats = FileKind & Pick<Stats, "size" | "mode">;

/** Where the files of a store come from. It takes logical paths with no link in their folders, and follows none. */
export interface FileSource {
  stat(file: string): FileStats | undefined;
  readLink(file: string): string;
  readFolder(folder: string): (FileKind & { name: string })[];
  content(file: string): Content;
}

export function filesOnDisk({ storeDir, realDir }: StoreLocation) {
  const content = (file: string) => realDir + file.slice(storeDir.length);
  return {
    content,
    readLink: (file) => readlinkSync(content(file)),
    readFolder: (folder) => readdirSync(content(folder), { withFileTypes: true }),
    stat(file) {
      try {
        return lstatSync(content(file), { throwIfNoEntry: false });
      } catch (error) {
        if (/^(ENOTDIR|ENAMETOOLONG)$/.test((error as NodeJS.ErrnoException).code ?? "")) return undefined;
        throw error;
      }
    },
  } satisfies FileSource;
}

const MAX_LINK_HOPS = 40;
const MAX_RESOLVED_FOLDERS = 100_000;
const MAX_TEXT_MIB = 256;

/** Reads the Nix store by logical path. It resolves links itself, and never follows one out of the store. */
export class StoreFiles {
  readonly storeDir: string;
  /** Where a resolved path lies if it is in the local store. */
  readonly onDisk: (file: string) => string;
  private readonly source: FileSource;
  private readonly resolvedFolders = new Map<string, string | undefined>();

  constructor(location: StoreLocation, source?: FileSource) {
    const disk = filesOnDisk(location);
    this.storeDir = location.storeDir;
    this.onDisk = disk.content;
    this.source = source ?? disk;
  }

  /** The store path that holds a file. */
  ownerOf(path: string): string | undefined {
    if (!path.startsWith(`${this.storeDir}/`)) return undefined;
    const end = path.indexOf("/", this.storeDir.length + 1);
    return end === -1 ? path : path.slice(0, end);
  }

  /** Takes a resolved path. */
  contentOf(file: string): Content {
    return this.source.content(file);
  }

  /** The path without links, or undefined when it is absent or leaves the store. */
  resolve(path: string, hops = 0): string | undefined {
    const normal = posix.resolve("/", path);
    if (normal === this.storeDir) return normal;
    if (hops > MAX_LINK_HOPS || !this.ownerOf(normal) || normal.includes("\0")) return undefined;
    const parent = posix.dirname(normal);
    if (this.resolvedFolders.size > MAX_RESOLVED_FOLDERS) this.resolvedFolders.clear();
    if (!this.resolvedFolders.has(parent)) this.resolvedFolders.set(parent, this.resolve(parent, hops));
    const folder = this.resolvedFolders.get(parent);
    if (folder === undefined) return undefined;
    const file = `${folder}/${posix.basename(normal)}`;
    const stats = this.stat(file);
    if (!stats?.isSymbolicLink()) return stats && file;
    return this.resolve(posix.resolve(folder, this.source.readLink(file)), hops + 1);
  }

  /** Takes a resolved path. */
  stat(file: string): FileStats | undefined {
    return this.source.stat(file);
  }

  /** Takes a resolved path. */
  withBytes<T>(file: string, use: (bytes: Bytes) => T): T {
    return withContent(this.source.content(file), use);
  }

  /** Undefined when there is no such file. */
  readText(path: string): string | undefined {
    const file = this.resolve(path);
    if (file === undefined || !this.stat(file)?.isFile()) return undefined;
    return this.withBytes(file, (bytes) => {
      if (bytes.size > MAX_TEXT_MIB * 2 ** 20) throw new ExpectedError(`${path} is larger than ${MAX_TEXT_MIB} MiB`);
      return decodeText(bytes.read(0, bytes.size));
    });
  }

  /** The text of a file of any size, in pieces of whole lines. Nothing when there is no such file. */
  *textPieces(path: string): Generator<string> {
    const file = this.resolve(path);
    if (file === undefined || !this.stat(file)?.isFile()) return;
    yield* textPieces((offset, length) => this.withBytes(file, (bytes) => bytes.read(offset, length)));
  }

  /**
   * Every file and link under a path, in sorted order. A path that is itself a file gives one entry with an empty
   * name. With `followLinks`, links into other store paths are entered, as in a joined tree.
   */
  *list(path: string, options: { followLinks: boolean; skip?: RegExp }): Generator<StoreEntry> {
    const root = this.resolve(path);
    if (root === undefined) return;
    if (!this.stat(root)?.isDirectory()) {
      yield { path: "", file: root };
      return;
    }
    const entered = new Set([root]);
    const pending = [{ folder: root, prefix: "" }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const entries = this.source.readFolder(next.folder);
      const folders: typeof pending = [];
      for (const entry of entries.sort((a, b) => compareText(a.name, b.name))) {
        const name = next.prefix + entry.name;
        const file = `${next.folder}/${entry.name}`;
        if (entry.isFile()) yield { path: name, file };
        else if (options.skip?.test(name)) continue;
        else if (entry.isDirectory()) folders.push({ folder: file, prefix: `${name}/` });
        else if (entry.isSymbolicLink()) {
          const target = this.source.readLink(file);
          const end = options.followLinks ? this.resolve(file) : undefined;
          const isFolder = end !== undefined && this.stat(end)?.isDirectory();
          yield { path: name, file: isFolder ? undefined : end, target };
          if (isFolder && end !== this.storeDir && !entered.has(end) && !file.startsWith(`${end}/`)) {
            entered.add(end);
            folders.push({ folder: end, prefix: `${name}/` });
          }
        }
      }
      pending.push(...folders.reverse());
    }
  }
}
