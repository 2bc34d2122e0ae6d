import { Damaged, endsEarly, UnreadableKind } from "./failures.ts";
import type { Feed, Parsing } from "./feed.ts";
import { MAX_NAME_BYTES, type Members } from "./members.ts";
import {
  BLOCK_BYTES,
  checkedSize,
  isTarHeader,
  linkTargetOf,
  nameAt,
  parseTarHeader,
  paxRecords,
} from "./tar-header.ts";
import { passSparse, readLeadingMap, readOldMap, type SparseFile } from "./tar-sparse.ts";

const MAX_EXTENSION_BYTES = 16 * 2 ** 20;
const ZERO_BLOCK = Buffer.alloc(BLOCK_BYTES);

/** What earlier headers say about a member. */
interface Overrides {
  name?: string;
  target?: string;
  size?: number;
  sparseName?: string;
  realSize?: number;
  map?: number[];
  hasLeadingMap?: boolean;
}

type Role = "file" | "oldSparse" | "hardLink" | "symbolicLink" | "empty" | "skipped" | "continued" | Extension;
type Extension = "longName" | "longTarget" | "pax" | "globalPax";

/** By type flag. GNU tar unpacks any other type as a file. */
const ROLES = new Map<string, Role>([
  ["1", "hardLink"],
  ["2", "symbolicLink"],
  ["3", "empty"],
  ["4", "empty"],
  ["5", "empty"],
  ["6", "empty"],
  ["D", "skipped"],
  ["V", "skipped"],
  ["M", "continued"],
  ["S", "oldSparse"],
  ["L", "longName"],
  ["K", "longTarget"],
  ["x", "pax"],
  ["X", "pax"],
  ["g", "globalPax"],
]);

function nameOf(value: Buffer): string {
  if (value.length > MAX_NAME_BYTES) throw new Damaged("it has a name of more than 64 KiB");
  return nameAt(value, 0, value.length);
}

const numberOf = (value: Buffer) => checkedSize(Number(value.toString("latin1")));
const withMapNumber = (value: Buffer, { map = [] }: Overrides) => {
  map.push(numberOf(value));
  return { map };
};

const PAX_KEYS = new Map<string, (value: Buffer, earlier: Overrides) => Overrides>([
  ["path", (value) => ({ name: nameOf(value) })],
  ["linkpath", (value) => ({ target: nameOf(value) })],
  ["size", (value) => ({ size: numberOf(value) })],
  ["GNU.sparse.name", (value) => ({ sparseName: nameOf(value) })],
  ["GNU.sparse.size", (value) => ({ realSize: numberOf(value) })],
  ["GNU.sparse.realsize", (value) => ({ realSize: numberOf(value) })],
  ["GNU.sparse.major", (value) => ({ hasLeadingMap: numberOf(value) > 0 })],
  ["GNU.sparse.map", (value) => ({ map: value.toString("latin1").split(",").map(Number) })],
  ["GNU.sparse.offset", withMapNumber],
  ["GNU.sparse.numbytes", withMapNumber],
]);

const paddingOf = (size: number) => (BLOCK_BYTES - (size % BLOCK_BYTES)) % BLOCK_BYTES;
const isZeros = (block: Buffer) => block.equals(ZERO_BLOCK.subarray(0, block.length));

/** Reads every format that GNU tar writes. The blocks that mark the end may be missing. */
export function* parseTar(feed: Feed, members: Members): Parsing {
  const parser = new TarParser(feed, members);
  if (!(yield* parser.readToEndMark())) return;
  // What follows may be another archive, which `tar -i` would unpack, or garbage.
  try {
    while (yield* parser.readToEndMark());
  } catch (error) {
    if (!(error instanceof Damaged)) throw error;
  }
}

class TarParser {
  private readonly feed: Feed;
  private readonly members: Members;
  private global: Overrides = {};
  private next: Overrides | undefined;
  private sawHeader = false;

  constructor(feed: Feed, members: Members) {
    this.feed = feed;
    this.members = members;
  }

  /** False if the stream ends first. */
  *readToEndMark(): Parsing<boolean> {
    for (;;) {
      if (this.members.isBusy) yield;
      const block = yield* this.feed.takeUpTo(BLOCK_BYTES);
      if (isTarHeader(block)) {
        this.sawHeader = true;
        yield* this.readEntry(block);
      } else if (isZeros(block)) {
        if (this.next && block.length === 0) throw endsEarly();
        return block.length === BLOCK_BYTES;
      } else if (!this.sawHeader) throw new Damaged("it is not a tar archive");
      else throw block.length < BLOCK_BYTES ? endsEarly() : new Damaged("it has a damaged tar header");
    }
  }

  private *readEntry(block: Buffer): Parsing {
    const { feed, members } = this;
    const header = parseTarHeader(block);
    const role = ROLES.get(header.type) ?? "file";
    if (role === "longName" || role === "longTarget" || role === "pax" || role === "globalPax") {
      return yield* this.readExtension(role, header.size);
    }
    const overrides = this.next ? { ...this.global, ...this.next } : this.global;
    this.next = undefined;
    const name = overrides.sparseName || overrides.name || header.name;
    const size = overrides.size ?? header.size;
    if (role === "continued") throw new UnreadableKind("it is a later volume of a tar archive in several parts");
    if (role === "hardLink" || role === "symbolicLink") {
      return members[role](name, overrides.target || linkTargetOf(block));
    }
    if (role === "empty") return members.other();

    if (role === "oldSparse") yield* passSparse(feed, members, name, yield* readOldMap(feed, block, size));
    else if (overrides.realSize !== undefined) {
      yield* passSparse(feed, members, name, yield* this.paxSparseFile(overrides, overrides.realSize, size));
    } else if (role === "skipped" || name.endsWith("/")) {
      members.other();
      yield* feed.pass(size);
    } else {
      const writer = members.file(name, size, header.modified);
      yield* feed.pass(size, writer);
      writer?.end();
    }
    yield* feed.pass(paddingOf(size));
  }

  private *paxSparseFile({ hasLeadingMap, map = [] }: Overrides, realSize: number, size: number): Parsing<SparseFile> {
    return hasLeadingMap ? yield* readLeadingMap(this.feed, realSize, size) : { realSize, map, storedSize: size };
  }

  private *readExtension(role: Extension, size: number): Parsing {
    if (size > MAX_EXTENSION_BYTES) throw new Damaged("it has a tar header of more than 16 MiB");
    // A member has up to three. A longer run counts against the limit on entries.
    if (this.next || role === "globalPax") this.members.other();
    const body = yield* this.feed.take(size);
    const overrides = role === "globalPax" ? this.global : (this.next ?? {});
    if (role !== "globalPax") this.next = overrides;
    if (role === "longName") overrides.name = nameOf(body);
    else if (role === "longTarget") overrides.target = nameOf(body);
    else for (const { key, value } of paxRecords(body)) Object.assign(overrides, PAX_KEYS.get(key)?.(value, overrides));
    yield* this.feed.pass(paddingOf(size));
  }
}
