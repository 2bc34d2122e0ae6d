import { Feed, type StreamParser } from "../formats/archive/feed.ts";
import type { Bytes } from "../formats/binary.ts";
import type { Chunks } from "./decompress.ts";
import { HEAD_BYTES } from "./file-tree.ts";
import type { ArchiveBudget } from "./limits.ts";
import type { Pass } from "./members.ts";
import { borrowBuffer, returnBuffer } from "./pieces.ts";
import type { OpenFile } from "./span.ts";

/** Small enough to be in the processor's cache still when the visitor reads it. */
const CHUNK_BYTES = 2 ** 20;

/** Each chunk is overwritten by the next. */
export function* passingChunks(file: Bytes | OpenFile): Generator<Buffer> {
  const buffer = borrowBuffer();
  for (let at = 0; at < file.size; at += CHUNK_BYTES) {
    yield "readInto" in file ? file.readInto(buffer, at, CHUNK_BYTES) : file.read(at, CHUNK_BYTES);
  }
  returnBuffer(buffer);
}

/** Shows the head of a decoder's output before it is read, and charges all of it to a budget. */
export class PeekedStream {
  private readonly rest: AsyncGenerator<Buffer>;
  private readonly budget: ArchiveBudget;
  private readonly seen: Buffer[] = [];

  constructor(chunks: AsyncGenerator<Buffer>, budget: ArchiveBudget) {
    this.rest = chunks;
    this.budget = budget;
  }

  async head(): Promise<Buffer> {
    let length = 0;
    while (length < HEAD_BYTES) {
      const step = await this.rest.next();
      if (step.done) break;
      this.budget.spend(step.value.length);
      this.seen.push(step.value);
      length += step.value.length;
    }
    return Buffer.concat(this.seen, Math.min(length, HEAD_BYTES));
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    yield* this.seen.splice(0);
    for await (const chunk of this.rest) {
      this.budget.spend(chunk.length);
      yield chunk;
    }
  }

  async close(): Promise<void> {
    await this.rest.return(undefined);
  }
}

/** The stream is read to its end even after the archive's, since that is where its checksum stands. */
export async function parseStream(parse: StreamParser, chunks: Chunks, pass: Pass): Promise<void> {
  const feed = new Feed();
  const parser = parse(feed, pass);
  for await (const chunk of chunks) {
    feed.push(chunk);
    for (parser.next(); pass.isBusy; parser.next()) await pass.settle();
    if (pass.isDone) return;
  }
  feed.end();
  for (parser.next(); pass.isBusy; parser.next()) await pass.settle();
}
