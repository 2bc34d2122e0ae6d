import { readSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { ExpectedError, messageOf } from "../formats/errors.ts";
import { openNamelessFile } from "../tree/nameless-file.ts";

/** Small runs never touch the disk. */
const MAX_BYTES_IN_MEMORY = 8 * 2 ** 20;

/** Holds any number of JSON values in bounded memory. */
export class Spool<T> {
  private readonly early: Buffer[] = [];
  /** Where each later value ends in the file. */
  private readonly ends: number[] = [];
  private bytesInMemory = 0;
  private descriptor: number | undefined;

  /** Returns the number to get it back by. */
  add(value: T): number {
    const bytes = Buffer.from(JSON.stringify(value));
    if (this.bytesInMemory < MAX_BYTES_IN_MEMORY) {
      this.bytesInMemory += bytes.length;
      return this.early.push(bytes) - 1;
    }
    try {
      this.descriptor ??= openNamelessFile();
      writeFileSync(this.descriptor, bytes);
    } catch (error) {
      throw new ExpectedError(`cannot keep the results in ${tmpdir()}: ${messageOf(error)}`);
    }
    return this.early.length + this.ends.push((this.ends.at(-1) ?? 0) + bytes.length) - 1;
  }

  get(number: number): T {
    return JSON.parse(String(this.early[number] ?? this.readLater(number - this.early.length)));
  }

  *[Symbol.iterator](): Generator<T> {
    for (let number = 0; number < this.early.length + this.ends.length; number++) yield this.get(number);
  }

  private readLater(position: number): Buffer {
    const start = this.ends[position - 1] ?? 0;
    const bytes = Buffer.allocUnsafe((this.ends[position] ?? start) - start);
    return bytes.subarray(0, readSync(this.descriptor ?? -1, bytes, 0, bytes.length, start));
  }
}
