import type { Bytes } from "./binary.ts";
import { ExpectedError } from "./errors.ts";
import { decodeName, isLossy } from "./file-names.ts";
import { dig, isFields } from "./json.ts";

/** The names in a NAR, without the contents. `offset` is where a file's content starts in the archive. */
export type NarNode =
  | { type: "regular"; size: number; executable: boolean; offset: number }
  | { type: "directory"; entries: Map<string, NarNode> }
  | { type: "symlink"; target: string };

const MAGIC = "nix-archive-1";
/** These three are Nix's own limits. */
const MAX_DEPTH = 64;
const MAX_NAME_BYTES = 255;
const MAX_TARGET_BYTES = 4095;
const MAX_ENTRIES = 2_000_000;
const WINDOW_BYTES = 64 * 1024;

const padded = (length: number) => Math.ceil(length / 8) * 8;

/** Holds an archive and a listing to the same rules. */
class TreeRules {
  private count = 0;

  enter(depth: number): void {
    if (depth >= MAX_DEPTH) throw new ExpectedError(`its folders nest deeper than ${MAX_DEPTH}`);
    if (++this.count > MAX_ENTRIES) throw new ExpectedError(`it has more than ${MAX_ENTRIES} entries`);
  }

  name(name: string): string {
    if (/^\.{0,2}$|[/\0]/.test(name)) throw new ExpectedError(`it holds the forbidden name ${JSON.stringify(name)}`);
    return name;
  }

  link(target: unknown): NarNode {
    if (typeof target !== "string" || /^$|\0/.test(target)) throw new ExpectedError("it holds a link without a target");
    return { type: "symlink", target };
  }
}

/** Reads the structure of an archive, and skips the contents. */
export function indexNar(bytes: Bytes): NarNode {
  const rules = new TreeRules();
  let position = 0;
  let window: Buffer = Buffer.alloc(0);
  let windowStart = 0;

  function take(length: number): Buffer {
    if (position + length > bytes.size) throw new ExpectedError("it ends too early");
    if (position + length > windowStart + window.length) {
      window = bytes.read(position, WINDOW_BYTES);
      windowStart = position;
    }
    position += length;
    return window.subarray(position - length - windowStart, position - windowStart);
  }
  const number = () => Number(take(8).readBigUInt64LE());
  const malformed = () => new ExpectedError(`it is not a valid NAR at byte ${position}`);
  function string(maxLength: number): Buffer {
    const length = number();
    if (length > maxLength) throw malformed();
    const whole = take(padded(length));
    expectZeros(whole.subarray(length));
    return whole.subarray(0, length);
  }
  function expectZeros(padding: Buffer): void {
    if (padding.some(Boolean)) throw new ExpectedError(`its padding before byte ${position} is not zero`);
  }
  const tag = () => string(16).toString("latin1");
  function expect(...tags: string[]): void {
    for (const expected of tags) if (tag() !== expected) throw malformed();
  }

  function regular(): NarNode {
    const first = tag();
    const executable = first === "executable";
    if (executable) expect("", "contents");
    else if (first !== "contents") throw malformed();
    const size = number();
    const offset = position;
    position += size;
    expectZeros(take(padded(size) - size));
    return { type: "regular", size, executable, offset };
  }

  function directory(depth: number): NarNode {
    const entries = new Map<string, NarNode>();
    let previous: Buffer = Buffer.alloc(0);
    for (let next = tag(); next !== ")"; next = tag()) {
      if (next !== "entry") throw malformed();
      expect("(", "name");
      const raw = string(MAX_NAME_BYTES);
      const name = rules.name(decodeName(raw));
      if (raw.compare(previous) <= 0) throw new ExpectedError("its names repeat or are not sorted");
      previous = raw;
      expect("node");
      entries.set(name, node(depth + 1));
      expect(")");
    }
    return { type: "directory", entries };
  }

  function node(depth: number): NarNode {
    rules.enter(depth);
    expect("(", "type");
    const type = tag();
    if (type === "directory") return directory(depth);
    if (type === "symlink") expect("target");
    else if (type !== "regular") throw malformed();
    const leaf = type === "regular" ? regular() : rules.link(decodeName(string(MAX_TARGET_BYTES)));
    expect(")");
    return leaf;
  }

  expect(MAGIC);
  const root = node(0);
  if (position !== bytes.size) throw malformed();
  return root;
}

/**
 * Reads a cache's `.ls` file by laying out the archive that it describes. The result equals `indexNar` of that
 * archive. It throws unless the layout has the archive's size, which shows a listing that lacks or adds anything.
 */
export function parseNarListing(text: string, narSize: number): NarNode {
  const rules = new TreeRules();
  let position = 0;
  function pass(...strings: string[]): void {
    for (const string of strings) position += 8 + padded(Buffer.byteLength(string));
  }

  function content(json: unknown, depth: number): NarNode {
    const [type, size, entries] = ["type", "size", "entries"].map((key) => dig(json, key));
    if (type === "regular" && typeof size === "number" && Number.isSafeInteger(size) && size >= 0) {
      const executable = dig(json, "executable") === true;
      pass(type, ...(executable ? ["executable", ""] : []), "contents", "");
      const offset = position;
      position += padded(size);
      return { type, size, executable, offset };
    }
    if (type === "directory" && isFields(entries)) {
      pass(type);
      const names = Object.keys(entries).map((name) => Buffer.from(rules.name(name)));
      const children = new Map<string, NarNode>();
      for (const name of names.sort(Buffer.compare).map(String)) {
        pass("entry", "(", "name", name, "node");
        children.set(name, node(entries[name], depth + 1));
        pass(")");
      }
      return { type, entries: children };
    }
    if (type !== "symlink") throw new ExpectedError("it holds an entry that is no file, folder or link");
    const target = dig(json, "target");
    pass(type, "target", String(target));
    return rules.link(target);
  }

  function node(json: unknown, depth: number): NarNode {
    rules.enter(depth);
    pass("(", "type");
    const result = content(json, depth);
    pass(")");
    return result;
  }

  // JSON cannot hold a name that is not UTF-8, and what stands in for it may take the same room.
  if (isLossy(text) || /\\ufffd/i.test(text)) throw new ExpectedError("it has lost bytes of a name");
  const listing: unknown = JSON.parse(text);
  if (dig(listing, "version") !== 1) throw new ExpectedError("its version is not 1");
  pass(MAGIC);
  const root = node(dig(listing, "root"), 0);
  if (position !== narSize) throw new ExpectedError(`it describes ${position} bytes, and the NAR has ${narSize}`);
  return root;
}

/** `path` is relative, and empty for the root. No link is followed. */
export function nodeAt(root: NarNode, path: string): NarNode | undefined {
  let node: NarNode | undefined = root;
  for (const name of path ? path.split("/") : [])
    node = node?.type === "directory" ? node.entries.get(name) : undefined;
  return node;
}
