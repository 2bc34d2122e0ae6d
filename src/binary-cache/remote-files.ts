import { constants } from "node:fs";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { type NarNode, nodeAt } from "../formats/nar.ts";
import { nameOf } from "../nix/store-path.ts";
import type { Content } from "../tree/span.ts";
import { type FileSource, type FileStats, filesOnDisk, type StoreLocation } from "../tree/store-files.ts";
import type { FetcherCalls } from "./fetcher.ts";
import { Line, type LineAddress } from "./line.ts";
import type { MirroredPath } from "./mirror.ts";
import { isStorePathName } from "./narinfo.ts";

/** Undefined for a path that no cache has. */
type Held = MirroredPath | "local" | undefined;

export const NOT_CACHED = "is in none of the caches";
export const cannotFetch = (cause: unknown) => `cannot be fetched: ${messageOf(cause)}`;

function statsOf(node: NarNode): FileStats {
  const { S_IFREG, S_IFDIR, S_IFLNK } = constants;
  const otherMode = node.type === "symlink" ? S_IFLNK | 0o777 : S_IFDIR | 0o555;
  const isFile = node.type === "regular";
  return {
    isFile: () => isFile,
    isDirectory: () => node.type === "directory",
    isSymbolicLink: () => node.type === "symlink",
    size: isFile ? node.size : 0,
    mode: isFile ? S_IFREG | (node.executable ? 0o555 : 0o444) : otherMode,
  };
}

/** One thread's view of a store whose paths lie in binary caches. A read blocks until what it takes is fetched. */
export class RemoteFiles implements FileSource {
  /** The first thing that went wrong since `release`. A scanner may catch the error, so it is kept here too. */
  failure: string | undefined;
  private readonly storeDir: string;
  private readonly disk: FileSource;
  private readonly line: Line<FetcherCalls>;
  private readonly held = new Map<string, Held>();
  /** Those that failed too: the other thread counts them as held. */
  private readonly asked = new Set<string>();
  /** The paths whose names were handed out since `forget`. */
  private readonly seen = new Map<string, Pick<MirroredPath, "digest" | "isProven" | "references">>();

  constructor(location: StoreLocation, address: LineAddress) {
    this.storeDir = location.storeDir;
    this.disk = filesOnDisk(location);
    this.line = new Line(address);
  }

  stat(file: string): FileStats | undefined {
    const { node, isLocal } = this.find(file, false);
    return isLocal ? this.disk.stat(file) : node && statsOf(node);
  }

  readLink(file: string): string {
    const { node, isLocal } = this.find(file, false);
    if (isLocal) return this.disk.readLink(file);
    return node?.type === "symlink" ? node.target : this.fail(file, "is not a link");
  }

  readFolder(folder: string) {
    const { node, isLocal } = this.find(folder, false);
    if (isLocal) return this.disk.readFolder(folder);
    if (node?.type !== "directory") return this.fail(folder, "is not a folder");
    return Array.from(node.entries, ([name, child]) => ({ name, ...statsOf(child) }));
  }

  content(file: string): Content {
    const { node, isLocal, descriptor } = this.find(file, true);
    if (isLocal) return this.disk.content(file);
    if (node?.type !== "regular" || descriptor === undefined) return this.fail(file, "is not a file");
    return { descriptor, start: node.offset, size: node.size };
  }

  /** Fetches without blocking, so that many paths can be under way. It rejects, but sets no `failure`. */
  async preload(path: string, content: boolean): Promise<Held> {
    if (this.holds(path, content)) return this.held.get(path);
    return this.accept(path, await this.line.call("hold", path, this.request(path, content)));
  }

  hasSeen(path: string): boolean {
    return this.seen.has(path);
  }

  get seenCount(): number {
    return this.seen.size;
  }

  /** The paths whose names may have had a say, given that reading started at `roots`. */
  reachedFrom(roots: string[]): string[] {
    const reached = new Set(roots.filter((path) => this.seen.has(path)));
    for (const path of reached) {
      for (const next of this.seen.get(path)?.references ?? []) if (this.seen.has(next)) reached.add(next);
    }
    return [...reached];
  }

  /** Holds each listing that was relied on against its NAR, and sets `failure` if that cannot be done or differs. */
  async prove(roots: string[]): Promise<void> {
    const unproven = this.reachedFrom([...roots, ...this.held.keys()]).filter((path) => !this.seen.get(path)?.isProven);
    await Promise.allSettled(unproven.map((path) => this.require(path)));
  }

  /** Like `preload` of the content, for a path that the verdicts cannot do without. */
  async require(path: string): Promise<void> {
    const held = await this.preload(path, true).catch((error) => this.fail(path, cannotFetch(error)));
    if (!held) this.fail(path, NOT_CACHED);
  }

  /** Lets go of all that was read. No `preload` may be under way. */
  async release(inputs: string[]): Promise<void> {
    const held = [...this.asked];
    this.asked.clear();
    this.held.clear();
    this.failure = undefined;
    // Should the other thread be gone, the next read says so.
    await this.line.call("release", held, inputs).catch(() => {});
  }

  /** Call when all that was learnt from the files is thrown away. */
  forget(): void {
    this.seen.clear();
  }

  private holds(path: string, content: boolean): boolean {
    const held = this.held.get(path);
    return typeof held === "object" ? !content || held.descriptor !== undefined : this.held.has(path);
  }

  /** Names from a cache are not mixed with content from the store, which may be another build. */
  private request(path: string, content: boolean) {
    this.asked.add(path);
    return { content, mayBeLocal: !this.seen.has(path) };
  }

  private accept(path: string, held: Held): Held {
    if (typeof held === "object") {
      const { digest, isProven, references } = held;
      const earlier = this.seen.get(path);
      if (earlier && earlier.digest !== digest) this.fail(path, "has a listing (.ls) that differs from its NAR");
      this.seen.set(path, { digest, isProven: isProven || earlier?.isProven === true, references });
    }
    this.held.set(path, held);
    return held;
  }

  private find(
    file: string,
    content: boolean,
  ): { isLocal?: true; node?: NarNode | undefined; descriptor?: number | undefined } {
    if (!file.startsWith(`${this.storeDir}/`)) return { isLocal: true };
    const slash = file.indexOf("/", this.storeDir.length + 1);
    const [path, rest] = slash === -1 ? [file, ""] : [file.slice(0, slash), file.slice(slash + 1)];
    if (!this.holds(path, content)) {
      if (!isStorePathName(path.slice(this.storeDir.length + 1))) return {};
      try {
        this.accept(path, this.line.callAndBlock("hold", path, this.request(path, content)));
      } catch (error) {
        this.fail(path, cannotFetch(error));
      }
    }
    const held = this.held.get(path);
    if (held === "local") return { isLocal: true };
    if (held) return { node: nodeAt(held.root, rest), descriptor: held.descriptor };
    // A link may dangle in a store too, but a store never lacks a reference.
    const isReferred = [...this.held.values()].some(
      (held) => typeof held === "object" && held.references.includes(path),
    );
    if (isReferred || this.seen.has(path)) this.fail(path, NOT_CACHED);
    return {};
  }

  private fail(path: string, problem: string): never {
    this.failure ??= `${nameOf(path)} ${problem}`;
    throw new ExpectedError(this.failure);
  }
}
