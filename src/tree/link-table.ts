import { ExpectedError } from "../formats/errors.ts";
import { MAX_LINK_HOPS, MAX_LINKED_PATHS } from "./limits.ts";

/** Bounds the memory that the names take. Each counts for its length and for its place in a map. */
const MAX_WEIGHT = 128 * 2 ** 20;
const ENTRY_WEIGHT = 64;
/** No system follows a longer path. */
const MAX_PATH_LENGTH = 4096;

/** A path that leads through a link, and the place of its file among the archive's files. */
export type LinkedPath = [path: string, ordinal: number];

/** The names in one archive, as they would stand once it is unpacked: a later entry replaces an earlier one. */
export class LinkTable {
  /** A file's ordinal, or a symbolic link's target. */
  private readonly entries = new Map<string, number | string>();
  private readonly linkNames = new Set<string>();
  private sortedNames: string[] | undefined;
  private weight = 0;
  private steps = 0;

  /** Hard links included. */
  get links(): Iterable<string> {
    return this.linkNames;
  }

  addFile(name: string, ordinal: number): void {
    if (this.hasRoomFor(name.length)) this.entries.set(name, ordinal);
    if (this.linkNames.size > 0) this.linkNames.delete(name);
  }

  addSymbolicLink(name: string, target: string): void {
    this.addLink(name, target, target.length);
  }

  addHardLink(name: string, target: string): void {
    this.addLink(name, this.entries.get(target) ?? this.entries.get(this.resolve(target) ?? target), 0);
  }

  /** The link itself if it leads to a file, or each path below it if it leads to a folder. */
  *pathsThrough(link: string): Generator<LinkedPath> {
    if (this.weight > MAX_WEIGHT) throw new ExpectedError("its archive has too many names for links to be followed");
    yield* this.reach(link, link, [link]);
  }

  private addLink(name: string, entry: number | string | undefined, targetLength: number): void {
    const hasRoom = this.hasRoomFor(name.length + targetLength);
    if (hasRoom && entry !== undefined) this.entries.set(name, entry);
    // One link is kept in any case, to report that none is followed.
    if (hasRoom || this.linkNames.size === 0) this.linkNames.add(name);
  }

  private hasRoomFor(length: number): boolean {
    this.weight += length + ENTRY_WEIGHT;
    return this.weight <= MAX_WEIGHT;
  }

  private *reach(shownAs: string, name: string, followed: string[]): Generator<LinkedPath> {
    const end = this.resolve(name);
    if (end === undefined) return;
    const ordinal = this.entries.get(end);
    if (typeof ordinal === "number") return yield [shownAs, ordinal];
    const prefix = end && `${end}/`;
    // A link to a folder that holds it would give paths without end.
    if (followed.length > MAX_LINK_HOPS || followed.some((link) => link.startsWith(prefix))) return;
    for (const below of this.namesBelow(prefix)) {
      if (++this.steps > MAX_LINKED_PATHS) throw tooManyLinkedPaths();
      const path = `${shownAs}/${below.slice(prefix.length)}`;
      const entry = this.entries.get(below);
      if (typeof entry === "number") yield [path, entry];
      else yield* this.reach(path, below, [...followed, below]);
    }
  }

  /** The path without links. Undefined for a loop, and for a path that leaves the archive. */
  private resolve(path: string): string | undefined {
    const ahead = path.split("/").reverse();
    let resolved = "";
    for (let part = ahead.pop(), hops = 0; part !== undefined; part = ahead.pop()) {
      if (part === "" || part === ".") continue;
      if (part === "..") {
        if (resolved === "") return undefined;
        resolved = resolved.slice(0, Math.max(0, resolved.lastIndexOf("/")));
        continue;
      }
      const next = resolved ? `${resolved}/${part}` : part;
      if (next.length > MAX_PATH_LENGTH || ahead.length > MAX_PATH_LENGTH) return undefined;
      const target = this.entries.get(next);
      if (typeof target !== "string") resolved = next;
      else if (target.startsWith("/") || ++hops > MAX_LINK_HOPS) return undefined;
      else ahead.push(...target.split("/").reverse());
    }
    return resolved;
  }

  private *namesBelow(prefix: string): Generator<string> {
    this.sortedNames ??= [...this.entries.keys()].sort();
    const names = this.sortedNames;
    let [low, high] = [0, names.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((names[middle] as string) < prefix) low = middle + 1;
      else high = middle;
    }
    for (let name = names[low]; name?.startsWith(prefix); name = names[++low]) yield name;
  }
}

export function tooManyLinkedPaths(): ExpectedError {
  return new ExpectedError(`links to folders lead to more than ${MAX_LINKED_PATHS} paths`);
}
