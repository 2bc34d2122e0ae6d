import { closeSync, writeFileSync } from "node:fs";
import { bytesOf } from "../formats/binary.ts";
import { PIECE_BYTES } from "./file-tree.ts";
import { openNamelessFile } from "./nameless-file.ts";
import { type OpenFile, openContent } from "./span.ts";

export function fileInMemory(content: Buffer): OpenFile {
  const { size, read } = bytesOf(content);
  const readInto = (buffer: Buffer, offset: number, length: number) =>
    buffer.subarray(0, read(offset, length).copy(buffer));
  return { size, read, readInto, close() {} };
}

/** Keeps a streamed file for random access: in memory while it is small, then in a nameless file. */
export class Spool {
  private chunks: Buffer[] = [];
  private descriptor: number | undefined;
  private size = 0;

  write(chunk: Buffer): void {
    this.size += chunk.length;
    if (this.size <= PIECE_BYTES) {
      this.chunks.push(Buffer.from(chunk));
      return;
    }
    this.descriptor ??= openNamelessFile();
    for (const part of [...this.chunks.splice(0), chunk]) writeFileSync(this.descriptor, part);
  }

  /** Valid until `close`. */
  file(): OpenFile {
    const { descriptor, size, chunks } = this;
    if (descriptor !== undefined) return openContent({ descriptor, start: 0, size });
    return fileInMemory(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.chunks = [];
  }
}
