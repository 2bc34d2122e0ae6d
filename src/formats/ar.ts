import { type Bytes, readExactly } from "./binary.ts";

const FIRST_MEMBER = 68;

/** The symbols in the index of a static library, GNU or BSD. Empty when it has no index. */
export function archiveSymbols(bytes: Bytes): string[] {
  const header = bytes.read(0, FIRST_MEMBER).toString("latin1");
  if (header.length < FIRST_MEMBER || !header.startsWith("!<arch>\n")) return [];
  const name = header.slice(8, 24).trim();
  const size = Number.parseInt(header.slice(56, 66), 10);
  if (!(size >= 8) || !(name === "/" || name.startsWith("#1/"))) return [];
  const index = readExactly(bytes, FIRST_MEMBER, size);
  const names = (start: number) => index.toString("latin1", start).split("\0").filter(Boolean);
  if (name === "/") return names(4 + 4 * index.readUInt32BE(0));
  const nameLength = Number(name.slice(3));
  if (!index.toString("latin1", 0, nameLength).startsWith("__.SYMDEF") || nameLength + 4 > size) return [];
  return names(nameLength + 8 + index.readUInt32LE(nameLength));
}
