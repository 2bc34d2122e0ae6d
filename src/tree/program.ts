import { spawn } from "node:child_process";
import { pipeline, Readable } from "node:stream";
import { chunksOf } from "../formats/archive/cursor.ts";
import { Damaged, UnreadableKind } from "../formats/archive/failures.ts";
import type { Bytes } from "../formats/binary.ts";

export type Command = [program: string, ...args: string[]];

const ignore = () => {};

/** xz writes a few KiB at a time, and waking for each costs more than reading it. A pause lets the pipe fill. */
const SMALL_CHUNK_BYTES = 32 * 1024;
const PAUSE_MS = 0.5;
const NEVER_SIGNALLED = new Int32Array(new SharedArrayBuffer(4));

/** What a program writes when it is fed a file. */
export async function* throughProgram([program, ...args]: Command, bytes: Bytes): AsyncGenerator<Buffer> {
  const child = spawn(program, args);
  child.on("error", ignore);
  if (child.pid === undefined) throw new UnreadableKind(`reading it takes ${program}, which is not on PATH`);
  const input = Readable.from(chunksOf(bytes), { objectMode: false });
  pipeline(input, child.stdin, ignore);
  let complaint = "";
  child.stderr.on("data", (text) => {
    complaint ||= String(text).trim();
  });
  const status = new Promise((resolve) => child.on("close", resolve));
  try {
    for await (const chunk of child.stdout as AsyncIterable<Buffer>) {
      yield chunk;
      if (chunk.length < SMALL_CHUNK_BYTES) Atomics.wait(NEVER_SIGNALLED, 0, 0, PAUSE_MS);
    }
    if ((await status) !== 0) throw new Damaged(complaint.split("\n")[0] || `${program} failed`);
  } finally {
    input.destroy();
    child.kill();
  }
}
