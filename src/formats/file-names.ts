import { isUtf8 } from "node:buffer";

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
