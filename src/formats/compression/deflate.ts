import { pipeline, Readable } from "node:stream";
import { crc32, createInflateRaw, inflateRawSync } from "node:zlib";
import { buffered, Cursor, chunksOf, readPart, sliceOf } from "../archive/cursor.ts";
import { badCompression, endsEarly, failsChecksum } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";

/** Up to these sizes one call does all, which spares a stream and its trips to the thread pool. */
const MAX_PACKED_AT_ONCE = 2 ** 20;
const MAX_UNPACKED_AT_ONCE = 8 * 2 ** 20;
const CHUNK_BYTES = 2 ** 20;
const GZIP_START = "1f8b08";
const GZIP_FLAGS = { headerChecksum: 2, extra: 4, name: 8, comment: 16 };

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code ?? "";

function translated(error: unknown): unknown {
  if (codeOf(error) === "Z_BUF_ERROR") return endsEarly();
  return codeOf(error).startsWith("Z_") ? badCompression("deflate") : error;
}

/** What `info: true` makes zlib return. Node's types do not know of it. */
interface Inflated {
  buffer: Buffer;
  engine: { bytesWritten: number };
}

function inflateAtOnce(bytes: Bytes, expectedSize: number): Inflated | undefined {
  if (bytes.size > MAX_PACKED_AT_ONCE || expectedSize > MAX_UNPACKED_AT_ONCE) return undefined;
  const options = { info: true, maxOutputLength: MAX_UNPACKED_AT_ONCE, chunkSize: Math.max(64, expectedSize + 1) };
  try {
    return inflateRawSync(bytes.read(0, bytes.size), options) as unknown as Inflated;
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") return undefined;
    throw translated(error);
  }
}

/** Unpacks one raw stream, and returns its packed length. `expectedSize` is only a hint. */
export async function* inflate(bytes: Bytes, expectedSize: number): AsyncGenerator<Buffer, number> {
  const whole = inflateAtOnce(bytes, expectedSize);
  if (whole) {
    yield whole.buffer;
    return whole.engine.bytesWritten;
  }
  const input = Readable.from(chunksOf(bytes), { objectMode: false });
  const inflater = createInflateRaw({ chunkSize: CHUNK_BYTES });
  try {
    yield* pipeline(input, inflater, () => {});
    return inflater.bytesWritten;
  } catch (error) {
    throw translated(error);
  } finally {
    input.destroy();
  }
}

function skipGzipHeader(input: Cursor): void {
  if (!input.isAt(GZIP_START)) throw badCompression("gzip");
  const flags = input.take(10).readUInt8(3);
  if (flags & GZIP_FLAGS.extra) input.skip(input.take(2).readUInt16LE());
  for (const text of [GZIP_FLAGS.name, GZIP_FLAGS.comment]) if (flags & text) while (input.byte() !== 0);
  if (flags & GZIP_FLAGS.headerChecksum) input.skip(2);
}

/** RFC 1952. zlib's own reader fails on garbage after the last stream, where gzip only warns. */
export async function* gunzip(file: Bytes): AsyncGenerator<Buffer> {
  const bytes = buffered(file);
  const input = new Cursor(bytes);
  const lastSize = readPart(file, file.size - 4, 4).readUInt32LE();
  do {
    const expectedSize = input.position === 0 ? lastSize : 16 * 1024;
    skipGzipHeader(input);
    const chunks = inflate(sliceOf(bytes, input.position, input.remaining), expectedSize);
    let checksum = 0;
    try {
      let step = await chunks.next();
      for (; !step.done; step = await chunks.next()) {
        if (step.value.length > 0) checksum = crc32(step.value, checksum);
        yield step.value;
      }
      input.skip(step.value);
    } finally {
      await chunks.return(0);
    }
    if (input.take(8).readUInt32LE() !== checksum) throw failsChecksum();
  } while (input.isAt(GZIP_START));
}
