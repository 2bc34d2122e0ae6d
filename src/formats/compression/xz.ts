// Follows https://tukaani.org/xz/xz-file-format.txt.
import { crc32 } from "node:zlib";
import { Cursor } from "../archive/cursor.ts";
import { badCompression, failsChecksum, UnreadableKind } from "../archive/failures.ts";
import { type Bytes, bytesOf } from "../binary.ts";
import { LzmaDecoder } from "./lzma.ts";
import { Window } from "./window.ts";
import { checkBytes, startCheck } from "./xz-checks.ts";

const MAGIC = "fd377a585a00";
const LZMA2_FILTER = 0x21;
/** The first byte of an LZMA2 chunk. From `packed` on, each step adds something to reset. */
const CONTROL = { end: 0, firstStored: 1, stored: 2, packed: 0x80, newState: 0xa0, newProperties: 0xc0, first: 0xe0 };

const damaged = () => badCompression("xz");

function readNumber(input: Cursor): number {
  let value = 0;
  for (let shift = 0; shift < 63; shift += 7) {
    const byte = input.byte();
    value += (byte & 0x7f) * 2 ** shift;
    if (byte < 0x80) return value;
  }
  throw damaged();
}

function withoutChecksum(header: Buffer): Buffer {
  const body = header.subarray(0, -4);
  if (crc32(body) !== header.readUInt32LE(body.length)) throw damaged();
  return body;
}

/** Returns the size of the dictionary. */
function readBlockHeader(input: Cursor, sizeCode: number): number {
  const fields = new Cursor(bytesOf(withoutChecksum(input.take(4 * (sizeCode + 1))).subarray(1)));
  const flags = fields.byte();
  for (const hasSize of [flags & 0x40, flags & 0x80]) if (hasSize) readNumber(fields);
  if (readNumber(fields) !== LZMA2_FILTER) throw new UnreadableKind("reading its filters takes the program xz");
  const code = fields.take(2).readUInt8(1);
  return (2 + (code & 1)) * 2 ** ((code >> 1) + 11);
}

function* unlzma2(input: Cursor, window: Window): Generator<Buffer> {
  let properties: number | undefined;
  let decoder: LzmaDecoder | undefined;
  for (let control = input.byte(); control !== CONTROL.end; control = input.byte()) {
    if (control === CONTROL.firstStored || control >= CONTROL.first) window.reset();
    const lowSize = input.take(2).readUInt16BE() + 1;
    if (control <= CONTROL.stored) {
      yield* window.produce(lowSize, () => {
        while (window.hasRoom) window.put(input.byte());
        return true;
      });
      continue;
    }
    const packedSize = input.take(2).readUInt16BE() + 1;
    if (control >= CONTROL.newProperties) properties = input.byte();
    if (control >= CONTROL.newState && properties !== undefined) decoder = new LzmaDecoder(input, window, properties);
    if (control < CONTROL.packed || !decoder) throw damaged();
    const end = input.position + packedSize;
    yield* decoder.decode((control & 0x1f) * 0x10000 + lowSize);
    if (input.position !== end) throw damaged();
  }
}

async function* readStream(input: Cursor): AsyncGenerator<Buffer> {
  const start = input.position;
  const skipPadding = () => input.skip((start - input.position) & 3);
  const checkId = withoutChecksum(input.take(12).subarray(6)).readUInt8(1) & 0xf;
  let blocks = 0;
  // A zero in place of a block starts the index.
  for (let sizeCode = input.peek(1)[0]; sizeCode; sizeCode = input.peek(1)[0], blocks++) {
    const check = await startCheck(checkId);
    for (const chunk of unlzma2(input, new Window(readBlockHeader(input, sizeCode)))) {
      check?.update(chunk);
      yield chunk;
    }
    skipPadding();
    const stated = input.take(checkBytes(checkId));
    if (check && !check.digest().equals(stated)) throw failsChecksum();
  }
  input.skip(1);
  if (readNumber(input) !== blocks) throw damaged();
  for (let field = 0; field < 2 * blocks; field++) readNumber(input);
  skipPadding();
  if (input.take(16).toString("latin1", 14) !== "YZ") throw damaged();
}

/** Streams may follow each other. What follows the last is ignored, as stdenv's `unpackFile` does. */
export async function* unxz(bytes: Bytes): AsyncGenerator<Buffer> {
  const input = new Cursor(bytes);
  do {
    yield* readStream(input);
    while (input.isAt("00000000")) input.skip(4);
  } while (input.isAt(MAGIC));
}
