import { lstatSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import { posix } from "node:path";
import type { Bytes } from "../formats/binary.ts";
import { ExpectedError } from "../formats/errors.ts";
import { decodeName, isLossy, systemPath } from "../formats/file-names.ts";
import { compareText, decodeText } from "../formats/text.ts";
import { MAX_LINK_HOPS, MAX_LINKED_PATHS } from "./limits.ts";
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
  /** It lies below a link to a folder that another link led to before. */
  isRepeated?: boolean;
  /** Set for a link to a folder that was not entered, as links have repeated too many entries. */
  isCutOff?: boolean;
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

function readLink(path: string | Buffer): string {
  const target = readlinkSync(path);
  return isLossy(target) ? decodeName(readlinkSync(path, "buffer")) : target;
}

function readFolder(path: string | Buffer): ReturnType<FileSource["readFolder"]> {
  const entries = readdirSync(path, { withFileTypes: true });
  if (!entries.some(({ name }) => isLossy(name))) return entries;
  return readdirSync(path, "buffer").map((name) => {
    const stats = lstatSync(Buffer.concat([Buffer.from(path), Buffer.from("/"), name]));
    return Object.assign(stats, { name: decodeName(name) });
  });
}

export function filesOnDisk({ storeDir, realDir }: StoreLocation) {
  const content = (file: string) => realDir + file.slice(storeDir.length);
  return {
    content,
    readLink: (file) => readLink(systemPath(content(file))),
    readFolder: (folder) => readFolder(systemPath(content(folder))),
    stat(file) {
      try {
        return lstatSync(systemPath(content(file)), { throwIfNoEntry: false });
      } catch (error) {
        if (/^(ENOTDIR|ENAMETOOLONG)$/.test((error as NodeJS.ErrnoException).code ?? "")) return undefined;
        throw error;
      }
    },
  } satisfies FileSource;
}

const MAX_RESOLVED_FOLDERS = 100_000;
const MAX_TEXT_MIB = 256;
const NOT_NORMAL = /^(?!\/)|\/\.{0,2}(\/|$)/;

interface Located {
  file: string;
  stats: FileStats;
}

interface PendingFolder {
  folder: string;
  prefix: string;
  /** The links that were followed to get here. */
  links: string[];
  isRepeated: boolean;
}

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
  resolve(path: string): string | undefined {
    return path === this.storeDir ? path : this.locate(path)?.file;
  }

  /** Like `resolve`, with what the file is. */
  locate(path: string): Located | undefined {
    return path.includes("\0") ? undefined : this.follow(NOT_NORMAL.test(path) ? posix.resolve("/", path) : path, 0);
  }

  private follow(normal: string, hops: number): Located | undefined {
    if (hops > MAX_LINK_HOPS || (normal !== this.storeDir && !this.ownerOf(normal))) return undefined;
    const slash = normal.lastIndexOf("/");
    const parent = normal.slice(0, slash);
    const folder = parent.length <= this.storeDir.length ? parent : this.resolveFolder(parent, hops);
    if (folder === undefined) return undefined;
    const file = folder + normal.slice(slash);
    const stats = this.stat(file);
    if (!stats?.isSymbolicLink()) return stats && { file, stats };
    return this.followTarget(folder, this.source.readLink(file), hops + 1);
  }

  private resolveFolder(folder: string, hops: number): string | undefined {
    const known = this.resolvedFolders.get(folder);
    if (known !== undefined || this.resolvedFolders.has(folder)) return known;
    if (this.resolvedFolders.size > MAX_RESOLVED_FOLDERS) this.resolvedFolders.clear();
    const resolved = this.follow(folder, hops)?.file;
    this.resolvedFolders.set(folder, resolved);
    return resolved;
  }

  /** A `..` after a name leaves the folder that the name leads to, which may lie elsewhere. */
  private followTarget(folder: string, target: string, hops: number): Located | undefined {
    const climb = /(?<=[^./]\/+)\.\.(\/|$)/.exec(target)?.index;
    if (climb === undefined) return this.follow(posix.resolve(folder, target), hops);
    const start = this.resolveFolder(posix.resolve(folder, target.slice(0, climb)), hops);
    return start === undefined ? undefined : this.followTarget(start, target.slice(climb), hops + 1);
  }

  /** Takes a resolved path. */
  stat(file: string): FileStats | undefined {
    return this.source.stat(file);
  }

  /** Whether Nix has finished writing a local store path. Its last step sets the time to one second. */
  isFinished(path: string): boolean {
    return lstatSync(this.onDisk(path), { throwIfNoEntry: false })?.mtimeMs === 1000;
  }

  /** Takes the resolved path of a link. */
  readLink(file: string): string {
    return this.source.readLink(file);
  }

  /** Takes a resolved path. */
  namesIn(folder: string): string[] {
    return this.source.readFolder(folder).map(({ name }) => name);
  }

  /** Takes a resolved path. */
  withBytes<T>(file: string, use: (bytes: Bytes) => T): T {
    return withContent(this.source.content(file), use);
  }

  /** Undefined when there is no such file. */
  readText(path: string): string | undefined {
    const found = this.locate(path);
    if (!found?.stats.isFile()) return undefined;
    const { size } = found.stats;
    if (size > MAX_TEXT_MIB * 2 ** 20) throw new ExpectedError(`${path} is larger than ${MAX_TEXT_MIB} MiB`);
    return withContent(this.source.content(found.file), (bytes) => decodeText(bytes.read(0, size)), size);
  }

  /** The text of a file of any size, in pieces of whole lines. Nothing when there is no such file. */
  *textPieces(path: string): Generator<string> {
    const found = this.locate(path);
    if (!found?.stats.isFile()) return;
    const content = this.source.content(found.file);
    yield* textPieces((offset, length) =>
      withContent(content, (bytes) => bytes.read(offset, length), found.stats.size),
    );
  }

  /**
   * Every file and link under a path, in sorted order. A path that is itself a file gives one entry with an empty
   * name. With `followLinks`, each link to a folder is entered, as in a joined tree, unless it leads back to itself.
   */
  *list(path: string, options: { followLinks: boolean; skip?: RegExp }): Generator<StoreEntry> {
    const root = this.locate(path);
    if (!root?.stats.isDirectory()) {
      if (root) yield { path: "", file: root.file };
      return;
    }
    const entered = new Set<string>();
    let repeats = 0;
    const pending: PendingFolder[] = [{ folder: root.file, prefix: "", links: [], isRepeated: false }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { folder, prefix, isRepeated } = next;
      const entries = this.source.readFolder(folder).sort((a, b) => compareText(a.name, b.name));
      const folders: PendingFolder[] = [];
      if (isRepeated) repeats += entries.length;
      for (const entry of entries) {
        const name = prefix + entry.name;
        const file = `${folder}/${entry.name}`;
        if (entry.isFile()) yield isRepeated ? { path: name, file, isRepeated } : { path: name, file };
        else if (options.skip?.test(name)) continue;
        else if (entry.isDirectory()) folders.push({ ...next, folder: file, prefix: `${name}/` });
        else if (entry.isSymbolicLink()) {
          const target = this.source.readLink(file);
          const end = options.followLinks ? this.followTarget(folder, target, 1) : undefined;
          const link: StoreEntry = { path: name, file: end?.stats.isFile() ? end.file : undefined, target };
          const links = [...next.links, file];
          if (isRepeated) link.isRepeated = true;
          if (end?.stats.isDirectory() && !links.some((followed) => followed.startsWith(`${end.file}/`))) {
            const repeatsFolder = entered.has(end.file);
            entered.add(end.file);
            if (repeatsFolder && repeats > MAX_LINKED_PATHS) link.isCutOff = true;
            else folders.push({ folder: end.file, prefix: `${name}/`, links, isRepeated: repeatsFolder });
          }
          yield link;
        }
      }
      for (const subfolder of folders.reverse()) pending.push(subfolder);
    }
  }
}
