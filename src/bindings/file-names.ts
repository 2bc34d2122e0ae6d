import { isUtf8 } from "node:buffer";
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

// A name is bytes. As in Python's PEP 383, each byte that is not UTF-8 travels in a string as U+DC00 plus its value.
const STRAY_BYTE = /([\udc80-\udcff])/u;
const STRAY_BASE = 0xdc00;

/** What Node puts for such a byte, which loses it. */
export const REPLACEMENT = "\ufffd";

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = "";
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(at, at + count)));
    name += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(STRAY_BASE + bytes.readUInt8(at));
    at += length ?? 1;
  }
  return name;
}

/** A path in the form that `node:fs` takes. */
export function onDisk(path: string): string | Buffer {
  if (!STRAY_BYTE.test(path)) return path;
  const pieces = path.split(STRAY_BYTE);
  return Buffer.concat(
    pieces.map((piece, index) => (index % 2 ? Buffer.of(piece.charCodeAt(0) - STRAY_BASE) : Buffer.from(piece))),
  );
}

/** Writes the bytes that are not UTF-8 as `\xe9`. */
export function shownName(path: string): string {
  if (!STRAY_BYTE.test(path)) return path;
  const pieces = path.split(STRAY_BYTE);
  return pieces.map((piece, index) => (index % 2 ? `\\x${piece.charCodeAt(0).toString(16).slice(2)}` : piece)).join("");
}

export const exists = (path: string) => existsSync(onDisk(path));
export const realPath = (path: string) => decodeName(realpathSync.native(onDisk(path), "buffer"));
export const namesIn = (folder: string) => readdirSync(onDisk(folder), "buffer").map(decodeName);

export function workingFolder(): string {
  const folder = process.cwd();
  return folder.includes(REPLACEMENT) ? realPath(".") : folder;
}

/** The paths that an argument can stand for, as Node has already replaced the bytes in it that are not UTF-8. */
export function pathsMeantBy(argument: string): string[] {
  if (!argument.includes(REPLACEMENT) || exists(argument)) return [argument];
  const found = pathsMeantBy(dirname(argument)).flatMap((folder) =>
    (exists(join(folder, "/")) ? namesIn(folder) : [])
      .filter((name) => onDisk(name).toString() === basename(argument))
      .map((name) => join(folder, name)),
  );
  return found.length > 0 ? found : [argument];
}
