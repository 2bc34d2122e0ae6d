import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { pipeline, Readable } from "node:stream";
import { ExpectedError } from "../formats/errors.ts";
import { CHUNK_BYTES, type Content, streamOf } from "./span.ts";

type Chunks = AsyncIterable<Uint8Array>;

interface Codec {
  magic: string;
  /** The system's program is several times faster, and works on another core. */
  program?: [string, ...string[]];
  builtIn?: (input: Readable) => Promise<Chunks>;
}

const ignore = () => {};
const XZ: Codec["program"] = ["xz", "-dc", "--memlimit-decompress=400MiB"];

const CODECS: Codec[] = [
  {
    magic: "1f8b",
    builtIn: async (input) =>
      pipeline(input, (await import("node:zlib")).createGunzip({ chunkSize: CHUNK_BYTES }), ignore),
  },
  {
    magic: "fd377a585a00",
    program: XZ,
    async builtIn(input) {
      const { XzReadableStream } = (await import("xz-decompress")).default;
      return new XzReadableStream(Readable.toWeb(input));
    },
  },
  {
    magic: "425a68",
    program: ["bzip2", "-dc"],
    async builtIn(input) {
      const decoder = (await import("unbzip2-stream")).default();
      return new Readable().wrap(pipeline(input, decoder, ignore) as unknown as NodeJS.ReadableStream);
    },
  },
  { magic: "28b52ffd", program: ["zstd", "-dcq"], builtIn: async (input) => unzstd(input) },
  { magic: "5d0000", program: XZ },
  { magic: "4c5a4950", program: XZ },
];

async function* unzstd(input: Readable): Chunks {
  const { Decompress } = await import("fzstd");
  const ready: Uint8Array[] = [];
  const decoder = new Decompress((block) => ready.push(block));
  // Four bytes can stand for a block of 128 KiB, so the input goes in small steps.
  const step = 1024;
  for await (const chunk of input as Chunks) {
    for (let at = 0; at < chunk.length; at += step) {
      decoder.push(chunk.subarray(at, at + step));
      yield* ready.splice(0);
    }
  }
  decoder.push(new Uint8Array(0), true);
  yield* ready;
}

function codecOf(head: Buffer): Codec | undefined {
  const magic = head.toString("hex", 0, 6);
  return CODECS.find((codec) => magic.startsWith(codec.magic));
}

export function isCompressed(head: Buffer): boolean {
  return codecOf(head) !== undefined;
}

/** The file's content, decompressed if `head` shows that it is compressed. */
export async function* decompressed(file: Content, head: Buffer): AsyncGenerator<Buffer> {
  const codec = codecOf(head);
  if (codec?.program && (yield* throughProgram(file, codec.program))) return;
  if (codec && !codec.builtIn) throw new ExpectedError(`reading it takes ${codec.program?.[0]}, which is not on PATH`);
  const input = streamOf(file);
  try {
    const chunks: Chunks = codec?.builtIn ? await codec.builtIn(input) : input;
    for await (const chunk of chunks) yield Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  } finally {
    input.destroy();
  }
}

/** For small files that are in memory already. */
export async function decompressBuffer(bytes: Buffer, maxBytes: number): Promise<Buffer> {
  const builtIn = codecOf(bytes)?.builtIn;
  if (!builtIn) throw new ExpectedError("its compression is not supported");
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of await builtIn(Readable.from([bytes], { objectMode: false }))) {
    length += chunk.length;
    if (length > maxBytes) throw new ExpectedError(`it unpacks to more than ${maxBytes} bytes`);
    chunks.push(Buffer.from(chunk));
  }
  return Buffer.concat(chunks);
}

/** Returns false, having yielded nothing, when the program is not installed. */
async function* throughProgram(
  file: Content,
  [program, ...args]: [string, ...string[]],
): AsyncGenerator<Buffer, boolean> {
  const input = typeof file === "string" ? openSync(file, "r") : "pipe";
  const child = spawn(program, args, { stdio: [input, "pipe", "pipe"] });
  if (input !== "pipe") closeSync(input);
  child.on("error", ignore);
  if (child.pid === undefined || !child.stdout) return false;
  if (child.stdin) pipeline(streamOf(file), child.stdin, ignore);
  let complaint = "";
  child.stderr?.on("data", (text) => {
    complaint += text;
  });
  const status = new Promise((resolve) => child.on("close", resolve));
  try {
    yield* child.stdout;
    if ((await status) !== 0) throw new ExpectedError(complaint.trim().split("\n")[0] || `${program} failed`);
    return true;
  } finally {
    child.kill();
  }
}
