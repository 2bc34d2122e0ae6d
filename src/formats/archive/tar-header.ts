// The layout is that of src/tar.h in GNU tar.
import { decodeName } from "../file-names.ts";
import { Damaged } from "./failures.ts";

export const BLOCK_BYTES = 512;
const [CHECKSUM_START, CHECKSUM_END] = [148, 156];
const [SPACE, DIGIT_ZERO] = [0x20, 0x30];
const BASE_256 = 0x80;
/** "ustar" and a zero. GNU's own format has a space there, and other fields in place of the prefix. */
const isPosix = (block: Buffer) => block[257] === 0x75 && block[261] === 0x72 && block[262] === 0;

export interface TarHeader {
  type: string;
  name: string;
  size: number;
  /** In seconds. Undefined where the field is not plain octal. */
  modified: number | undefined;
}

/** NaN if the field holds no number. */
function parseNumber(block: Buffer, start: number, end: number): number {
  let value = 0;
  let at = start;
  if (block[at] === BASE_256) {
    for (at++; at < end; at++) value = value * 256 + (block[at] as number);
    return value;
  }
  // Old writers overflowed the field before with a zero.
  if (block[at] === 0) at++;
  while (at < end && block[at] === SPACE) at++;
  for (; at < end && block[at] !== 0 && block[at] !== SPACE; at++) {
    const digit = (block[at] as number) - DIGIT_ZERO;
    if (digit < 0 || digit > 7) return Number.NaN;
    value = value * 8 + digit;
  }
  return value;
}

export function checkedSize(size: number): number {
  if (Number.isSafeInteger(size) && size >= 0) return size;
  throw new Damaged("it has a tar header with an invalid size");
}

export function sizeAt(block: Buffer, start: number): number {
  return checkedSize(parseNumber(block, start, start + 12));
}

export function nameAt(block: Buffer, start: number, length: number): string {
  let end = start;
  while (end < start + length && block[end] !== 0) end++;
  return decodeName(block, start, end);
}

/** Told by the checksum, as the oldest format has no magic. Some writers summed signed bytes. */
export function isTarHeader(block: Buffer): boolean {
  if (block.length < BLOCK_BYTES) return false;
  const stated = parseNumber(block, CHECKSUM_START, CHECKSUM_END);
  if (!(stated > 0)) return false;
  return stated === checksumOf(block) || stated === checksumOf(new Int8Array(block.subarray(0, BLOCK_BYTES)));
}

/** The field that holds it counts as spaces. */
function checksumOf(block: Uint8Array | Int8Array): number {
  let sum = SPACE * (CHECKSUM_END - CHECKSUM_START);
  for (let at = 0; at < CHECKSUM_START; at++) sum += block[at] as number;
  for (let at = CHECKSUM_END; at < BLOCK_BYTES; at++) sum += block[at] as number;
  return sum;
}

export function parseTarHeader(block: Buffer): TarHeader {
  const name = nameAt(block, 0, 100);
  return {
    type: String.fromCharCode(block[156] as number),
    name: block[345] !== 0 && isPosix(block) ? `${nameAt(block, 345, 155)}/${name}` : name,
    size: sizeAt(block, 124),
    modified: Number.parseInt(block.toString("latin1", 136, 148), 8) || undefined,
  };
}

export const linkTargetOf = (block: Buffer) => nameAt(block, 157, 100);

/** The records of a POSIX extended header, each of the form "<length> <key>=<value>\n". */
export function* paxRecords(body: Buffer): Generator<{ key: string; value: Buffer }> {
  for (let at = 0; at < body.length && body[at] !== 0; ) {
    const space = body.indexOf(SPACE, at);
    const equals = body.indexOf("=", space);
    const end = at + Number(body.toString("latin1", at, space));
    if (!(space > at && equals > space && end > equals) || body[end - 1] !== 0x0a) {
      throw new Damaged("it has a malformed extended tar header");
    }
    yield { key: body.toString("latin1", space + 1, equals), value: body.subarray(equals + 1, end - 1) };
    at = end;
  }
}
