import { isUtf8 } from "node:buffer";
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Bytes that are not UTF-8 become lone surrogates, as in Python's PEP 383. No valid name holds one. */
const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const MAX_SEQUENCE_BYTES = 4;

/** A file's name as a string from which `encodeName` gets the same bytes back. */
export function decodeName(bytes: Buffer, start = 0, end = bytes.length): string {
  const plain = bytes.toString("utf8", start, end);
  if (!isLossy(plain)) return plain;
  let name = "";
  for (let at = start; at < end; ) {
    const length = sequenceLength(bytes.subarray(at, Math.min(end, at + MAX_SEQUENCE_BYTES)));
    name += length ? bytes.toString("utf8", at, at + length) : String.fromCharCode(ESCAPE_BASE + bytes.readUInt8(at));
    at += length || 1;
  }
  return name;
}

function sequenceLength(bytes: Buffer): number {
  for (let length = 1; length <= bytes.length; length++) if (isUtf8(bytes.subarray(0, length))) return length;
  return 0;
}

/** Whether Node's own decoding may have replaced bytes of this name. */
export function isLossy(name: string): boolean {
  return name.includes("\ufffd");
}

export function encodeName(name: string): Buffer {
  const parts = name.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE_BASE) : Buffer.from(part))),
  );
}

/** A path in the form that `node:fs` takes. */
export function systemPath(path: string): string | Buffer {
  return ESCAPED_BYTE.test(path) ? encodeName(path) : path;
}

/** Writes the bytes that are not UTF-8 as `\xe9`. */
export function shownName(path: string): string {
  if (!ESCAPED_BYTE.test(path)) return path;
  const pieces = path.split(ESCAPED_BYTE);
  return pieces.map((piece, index) => (index % 2 ? `\\x${piece.charCodeAt(0).toString(16).slice(2)}` : piece)).join("");
}

export const exists = (path: string) => existsSync(systemPath(path));
export const realPath = (path: string) => decodeName(realpathSync.native(systemPath(path), "buffer"));
export const namesIn = (folder: string) => readdirSync(systemPath(folder), "buffer").map((name) => decodeName(name));

export function workingFolder(): string {
  const folder = process.cwd();
  return isLossy(folder) ? realPath(".") : folder;
}

/** The paths that an argument can stand for, as Node has already replaced the bytes in it that are not UTF-8. */
export function pathsMeantBy(argument: string): string[] {
  if (!isLossy(argument) || exists(argument)) return [argument];
  const found = pathsMeantBy(dirname(argument)).flatMap((folder) =>
    (exists(join(folder, "/")) ? namesIn(folder) : [])
      .filter((name) => systemPath(name).toString() === basename(argument))
      .map((name) => join(folder, name)),
  );
  return found.length > 0 ? found : [argument];
}
