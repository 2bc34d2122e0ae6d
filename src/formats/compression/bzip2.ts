import { badCompression, endsEarly, failsChecksum, UnreadableKind } from "../archive/failures.ts";
import type { Bytes } from "../binary.ts";
import { type Kernel, startKernel } from "../kernel.ts";
import * as compiled from "./bzip2-kernel.as.ts?wasm";

/** bzip2-kernel.as.ts describes each. */
const kernel = startKernel(compiled) as Kernel<
  "MAX_INPUT_BYTES" | "GOES_ON" | "DONE" | "INPUT" | "OUTPUT",
  Record<"readSymbols" | "linkPositions" | "followLinks" | "expand" | "checksum" | "inputPosition", () => number> & {
    startBlock(start: number, end: number, level: number): number;
  }
>;
const memory = Buffer.from(kernel.memory.buffer);

const STREAM_MARK = 0x425a68;
const BLOCK_MARK = 0x314159265359;
const END_MARK = 0x177245385090;
const DIGIT_ZERO = 0x30;
/** Most blocks are smaller. One that is not is read again, with more. */
const READ_BYTES = 512 * 1024;

/** Reads a file from start to end, highest bit first. It holds a window of it for the kernel. */
class Input {
  window: Buffer = Buffer.alloc(0);
  /** In bits, within the window. */
  position = 0;
  private readonly bytes: Bytes;
  private readBytes = 0;

  constructor(bytes: Bytes) {
    this.bytes = bytes;
  }

  get unreadBytes(): number {
    return this.window.length - Math.ceil(this.position / 8);
  }

  /** False at the end of the file. */
  readMore(): boolean {
    const more = this.readBytes < this.bytes.size ? this.bytes.read(this.readBytes, READ_BYTES) : undefined;
    if (!more?.length) return false;
    this.readBytes += more.length;
    this.window = Buffer.concat([this.window.subarray(this.position >> 3), more]);
    this.position &= 7;
    return true;
  }

  has(bits: number): boolean {
    while (this.position + bits > 8 * this.window.length) if (!this.readMore()) return false;
    return true;
  }

  take(bits: number): number {
    if (!this.has(bits)) throw endsEarly();
    let value = 0;
    for (const end = this.position + bits; this.position < end; this.position++)
      value = 2 * value + (((this.window[this.position >> 3] as number) >> (7 - (this.position & 7))) & 1);
    return value;
  }

  alignToByte(): void {
    this.position += -this.position & 7;
  }
}

/** Whose input the kernel holds. An archive within an archive is read between two blocks of the outer one. */
let loaded: Buffer | undefined;

function isCompleted(step: () => number): boolean {
  let status = step();
  while (status === kernel.GOES_ON.value) status = step();
  return status === kernel.DONE.value;
}

function readSymbols(input: Input, level: number): void {
  if (input.unreadBytes < READ_BYTES) input.readMore();
  for (;;) {
    const { window, position } = input;
    if (window.length > kernel.MAX_INPUT_BYTES.value) throw badCompression("bzip2");
    if (loaded !== window) window.copy(memory, kernel.INPUT.value);
    loaded = window;
    const end = 8 * window.length;
    const isSound = isCompleted(() => kernel.startBlock(position, end, level)) && isCompleted(kernel.readSymbols);
    if (kernel.inputPosition() <= end) {
      if (!isSound) throw badCompression("bzip2");
      input.position = kernel.inputPosition();
      return;
    }
    if (!input.readMore()) throw endsEarly();
  }
}

/** All of a block at once, which is at most 46 MB. */
function readBlock(input: Input, level: number, checksum: number): Buffer[] {
  // Only bzip2 0.9.0 and older wrote these.
  if (input.take(1)) throw new UnreadableKind("reading its randomised blocks takes bzip2, which is not on PATH");
  readSymbols(input, level);
  isCompleted(kernel.linkPositions);
  isCompleted(kernel.followLinks);
  const chunks: Buffer[] = [];
  for (let length = kernel.expand(); length > 0; length = kernel.expand())
    chunks.push(Buffer.from(memory.subarray(kernel.OUTPUT.value, kernel.OUTPUT.value + length)));
  if (kernel.checksum() >>> 0 !== checksum) throw failsChecksum();
  return chunks;
}

function* readStream(input: Input): Generator<Buffer> {
  const level = input.take(8) - DIGIT_ZERO;
  if (level < 1 || level > 9) throw badCompression("bzip2");
  for (let combined = 0; ; ) {
    const mark = input.take(48);
    if (mark !== BLOCK_MARK && mark !== END_MARK) throw badCompression("bzip2");
    const checksum = input.take(32);
    if (mark === END_MARK) {
      if (checksum !== combined) throw failsChecksum();
      return input.alignToByte();
    }
    yield* readBlock(input, level, checksum);
    combined = (((combined << 1) | (combined >>> 31)) ^ checksum) >>> 0;
  }
}

/** Like bzip2, it reads any number of streams and passes over garbage after them. */
export function* unbzip2(bytes: Bytes): Generator<Buffer> {
  const input = new Input(bytes);
  if (input.take(24) !== STREAM_MARK) throw badCompression("bzip2");
  do yield* readStream(input);
  while (input.has(24) && input.take(24) === STREAM_MARK);
}
