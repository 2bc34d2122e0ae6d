// The layouts are those of cpio(5) in libarchive.
import { decodeName } from "../file-names.ts";
import { Damaged, UnreadableKind } from "./failures.ts";
import type { Feed, Parsing } from "./feed.ts";
import { MAX_NAME_BYTES, type Members } from "./members.ts";

type Field = "mode" | "links" | "size" | "nameSize";
type Range = [start: number, length: number];

interface Layout extends Record<Field, Range> {
  headerBytes: number;
  alignment: number;
  /** Together these tell one file from another. Set where only one of a file's hard links has the content. */
  identity?: Range[];
  number(field: Buffer): number;
}

const NEW_ASCII: Layout = {
  headerBytes: 110,
  alignment: 4,
  mode: [14, 8],
  links: [38, 8],
  size: [54, 8],
  nameSize: [94, 8],
  identity: [
    [6, 8],
    [62, 16],
  ],
  number: (field) => Number(`0x${field.toString("latin1")}`),
};
const OLD_ASCII: Layout = {
  headerBytes: 76,
  alignment: 1,
  mode: [18, 6],
  links: [36, 6],
  size: [65, 11],
  nameSize: [59, 6],
  number: (field) => Number(`0o${field.toString("latin1")}`),
};
const BINARY: Layout = {
  headerBytes: 26,
  alignment: 2,
  mode: [6, 2],
  links: [12, 2],
  size: [22, 4],
  nameSize: [20, 2],
  number: (field) => (field.length === 2 ? field.readUInt16LE() : field.readUInt16LE() * 65536 + field.readUInt16LE(2)),
};
const LAYOUTS = Object.entries({ "070701": NEW_ASCII, "070702": NEW_ASCII, "070707": OLD_ASCII, "\xc7\x71": BINARY });
const MAGIC_BYTES = 6;
/** rpm's own variant for files of 4 GiB and more, which keeps the names outside the payload. */
const STRIPPED_MAGIC = "07070X";
const [TYPE_MASK, TYPE_FILE, TYPE_LINK] = [0o170000, 0o100000, 0o120000];

const malformed = () => new Damaged("it has a damaged cpio header");
const partOf = (header: Buffer, [start, length]: Range) => header.subarray(start, start + length);
const layoutOf = (start: string) => LAYOUTS.find(([magic]) => start.startsWith(magic))?.[1];

/** The binary format has a short magic, so the first name must end where the header says. */
export function isCpioHeader(head: Buffer): boolean {
  if (head[0] !== 0x30 && head[0] !== 0xc7) return false;
  const layout = layoutOf(head.toString("latin1", 0, MAGIC_BYTES));
  if (!layout || head.length <= layout.headerBytes) return false;
  const nameSize = layout.number(partOf(head, layout.nameSize));
  return nameSize > 1 && head.indexOf(0, layout.headerBytes) === layout.headerBytes + nameSize - 1;
}

function* readHeader(feed: Feed) {
  const magic = (yield* feed.take(MAGIC_BYTES)).toString("latin1");
  if (magic === STRIPPED_MAGIC) throw new UnreadableKind("its kind of cpio archive is not supported");
  const layout = layoutOf(magic);
  if (!layout) throw malformed();
  const header = Buffer.concat([Buffer.from(magic, "latin1"), yield* feed.take(layout.headerBytes - MAGIC_BYTES)]);
  const field = (name: Field) => layout.number(partOf(header, layout[name]));
  const paddingOf = (length: number) => (layout.alignment - (length % layout.alignment)) % layout.alignment;
  const [size, nameSize] = [field("size"), field("nameSize")];
  if (!(size >= 0 && nameSize > 0 && nameSize <= MAX_NAME_BYTES)) throw malformed();
  const name = decodeName(yield* feed.take(nameSize), 0, nameSize - 1);
  yield* feed.pass(paddingOf(layout.headerBytes + nameSize));
  const identity = field("links") > 1 ? layout.identity?.map((range) => partOf(header, range)).join() : undefined;
  return { name, size, identity, type: field("mode") & TYPE_MASK, padding: paddingOf(size) };
}

export function* parseCpio(feed: Feed, members: Members): Parsing {
  const hardLinked = new Map<string, { holder?: string; others: string[] }>();
  for (;;) {
    if (members.isBusy) yield;
    const { name, size, identity, type, padding } = yield* readHeader(feed);
    if (name === "TRAILER!!!") break;
    const group = type === TYPE_FILE && identity ? (hardLinked.get(identity) ?? { others: [] }) : undefined;
    if (group && identity) hardLinked.set(identity, group);
    if (group && size === 0) {
      members.other();
      group.others.push(name);
    } else if (type === TYPE_FILE) {
      const writer = members.file(name, size);
      yield* feed.pass(size, writer);
      writer?.end();
      if (group) group.holder = name;
    } else if (type === TYPE_LINK) {
      if (size > MAX_NAME_BYTES) throw malformed();
      members.symbolicLink(name, decodeName(yield* feed.take(size)));
    } else {
      members.other();
      yield* feed.pass(size);
    }
    yield* feed.pass(padding);
  }
  for (const { holder, others } of hardLinked.values()) {
    for (const name of others) {
      if (members.isBusy) yield;
      if (holder === undefined) members.file(name, 0)?.end();
      else members.hardLink(name, holder);
    }
  }
}
